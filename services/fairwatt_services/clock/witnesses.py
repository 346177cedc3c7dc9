"""Who can say that the system's time is right, when it is far from the clock's own."""

import math

from fairwatt.runtime.delivery.log import Log
from fairwatt.runtime.system_time import DOWNTIME_SECONDS, STEP_SECONDS, is_synchronised, uptime_seconds
from fairwatt_services.clock.recall import confirmed_times

SERVER_SECONDS = 3 * 86_400  # A time server can be wrong too, so a longer leap needs an operator.
ASK_SECONDS = 2


class Witnesses:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._asked_at = -math.inf

    def agree(self, system: float, leap: float) -> bool:
        """A small step back needs no witness, because it only makes the clock stand still."""
        if -DOWNTIME_SECONDS <= leap <= 0 or (abs(leap) <= SERVER_SECONDS and is_synchronised()):
            return True
        if uptime_seconds() < self._asked_at + ASK_SECONDS:
            return False
        self._asked_at = uptime_seconds()
        return any(-STEP_SECONDS <= system - at <= DOWNTIME_SECONDS for at in confirmed_times(self._log))
