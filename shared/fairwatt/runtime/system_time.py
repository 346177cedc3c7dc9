"""The machine's time, which can be wrong. A gate that a wrong time has closed cannot be opened again."""

import ctypes
import time
from collections.abc import Callable
from contextlib import suppress

from fairwatt.rules.periods import format_instant

STEP_SECONDS = 60  # A running program follows a step of the system's time up to this size.
DOWNTIME_SECONDS = 900  # A clock that starts believes that it was down for up to this long.
COMMAND = "fairwatt catch-up"
_UNSYNCHRONISED = 5  # TIME_ERROR in sys/timex.h.


def uptime_seconds() -> float:
    """Nobody can set it. On Linux it goes on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def is_synchronised() -> bool:
    """Whether the kernel says that a time server keeps its time. Setting the time by hand ends that."""
    with suppress(AttributeError, OSError):
        answer = (ctypes.c_long * 32)()  # A struct ntptimeval, which begins with the time in seconds.
        state = ctypes.CDLL(None).ntp_gettime(answer)
        return bool(0 <= state < _UNSYNCHRONISED and abs(answer[0] - time.time()) < STEP_SECONDS)
    return False


def describe_doubt(*, believed: int, system: int) -> str:
    return (
        f"the cooperative's time is {format_instant(believed)}, but this machine says {format_instant(system)}. "
        f"If the machine is right, run `{COMMAND} FOLDER --today YYYY-MM-DD`; if not, set its clock"
    )


class GuardedTime:
    """Starts from the system's time. After a leap it goes on by the machine's uptime, until the leap has a witness.

    `is_witnessed` is given the system's time and the size of the leap, in seconds.
    """

    def __init__(self, is_witnessed: Callable[[float, float], bool]) -> None:
        self._is_witnessed, self._offset = is_witnessed, time.time() - uptime_seconds()
        self.doubted_leap = 0.0

    def now(self) -> int:
        system, uptime = time.time(), uptime_seconds()
        leap = system - uptime - self._offset
        if abs(leap) <= STEP_SECONDS or self._is_witnessed(system, leap):
            self._offset, leap = system - uptime, 0
        self.doubted_leap = leap
        return int(system - leap)
