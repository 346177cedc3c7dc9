"""What release 0.1 offered here and scoring no longer uses. Only the table of old names refers to it."""

import numpy as np

from fairwatt.events.closed import ForecastsClosed, ReadingsClosed
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Windows

ONE_SLOT = np.zeros(1, np.int64)


def record_day(
    forecasts: list[ForecastsClosed], readings: list[ReadingsClosed], roster: Roster, windows: Windows
) -> None:
    windows.days.record(forecasts, readings, roster)
