"""When readings and prices reach a cooperative in real life, and what goes wrong on the way."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fairwatt.rules.arrays import Bools, Ints
from fairwatt_app.research.simulator.cooperative import Cooperative, Stretch

READINGS_AT, DAY_AHEAD_AT, IMBALANCE_AT = time(9), time(13), time(12)
SILENT_DAYS, SILENT_DELAY_DAYS = 3, 14
CORRECTION_DELAY_DAYS, MISREAD_DIVISOR = 4, 10


class Delivered(NamedTuple):
    """The readings in `is_sent` arrive at one instant. Arrays have a row a period and a column a member."""

    at: int
    is_sent: Bools
    energy_wh: Ints
    is_overdue: bool = False  # They were missing from the next morning's delivery.


@dataclass(frozen=True)
class Arrivals:
    """Readings come the next morning, day-ahead prices the day before, and imbalance prices the next day.

    The last producer's meter is silent for the three days up to `last_day`, unless it is the only one. On the second
    day the first turbine is read at a tenth of its output, and that is corrected later.
    """

    cooperative: Cooperative
    first_day: date
    last_day: date

    def readings(self, day: date, stretch: Stretch) -> Iterator[Delivered]:
        """The stretch must lie within the day."""
        members, true_wh = self.cooperative.members, stretch.energy_wh
        column = np.arange(len(members.ids))
        is_silent = (column == column[-1]) & (len(column) > 1 and 0 <= (self.last_day - day).days < SILENT_DAYS)
        is_misread = (column == members.wind.start) & (day == min(self.first_day + timedelta(1), self.last_day))
        is_read = stretch.metered & ~is_silent
        yield Delivered(self.readings_at(day), is_read, np.where(is_misread, true_wh // MISREAD_DIVISOR, true_wh))
        yield Delivered(self._local(day, CORRECTION_DELAY_DAYS, READINGS_AT), is_read & is_misread, true_wh)
        yield Delivered(self._local(day, 2, READINGS_AT), ~stretch.metered & ~is_silent, true_wh, is_overdue=True)
        is_silent = np.broadcast_to(is_silent, true_wh.shape)
        yield Delivered(self._local(day, SILENT_DELAY_DAYS, READINGS_AT), is_silent, true_wh, is_overdue=True)

    def readings_at(self, day: date) -> int:
        return self._local(day, 1, READINGS_AT)

    def prices(self, day: date) -> dict[int, tuple[str, ...]]:
        """The names of the day's prices, by the instant at which they are published."""
        return {
            self._local(day, -1, DAY_AHEAD_AT): ("day_ahead_per_mwh",),
            self._local(day, 1, IMBALANCE_AT): ("up_per_mwh", "down_per_mwh"),
        }

    def _local(self, day: date, days_later: int, at: time) -> int:
        zone = ZoneInfo(self.cooperative.calendar.timezone)
        return int(datetime.combine(day + timedelta(days_later), at, zone).timestamp())
