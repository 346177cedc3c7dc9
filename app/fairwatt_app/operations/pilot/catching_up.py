"""An operator's word that the machine's time is right, on which the clock closes the deadlines that it missed."""

import time
from datetime import date
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.events.clock import TimeConfirmed
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.runtime.system_time import DOWNTIME_SECONDS
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.servers import BY, open_log
from fairwatt_services.clock.recall import founding


def catch_up(folder: Path, *, today: date, notify: Notify = ignore) -> str:
    """Returns what to tell the operator."""
    with open_log(folder, notify) as (pilot, log):
        now = confirm_time(log, today)
    start = "" if pilot.is_running else f", if you start the pilot within {DOWNTIME_SECONDS // 60} minutes"
    return f"It is {format_instant(now)}. The clock will close every deadline before that{start}."


def confirm_time(log: Log, today: date) -> int:
    """The operator names the day, so that the machine's time is not its own witness."""
    founded = founding(log)
    now = int(time.time())
    if founded is None:
        raise InputError("the cooperative has not been founded, so it has no clock yet")
    if (day := Calendar.of(founded.settings).day_of(now)) != today:
        raise InputError(
            f"--today is {today}, but by this machine it is {day} in {founded.settings.timezone}; "
            "set the machine's clock, or give the right day. Nothing was changed"
        )
    log.send(route([TimeConfirmed(at=now, by=BY)], log.partitions))
    return now
