"""Lays time out as a block of slots for each day, so that each day can have the weather that its gate knew."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fairwatt.rules.arrays import Ints, Singles
from fairwatt.rules.periods import Calendar

HOUR, DAY = 3600, 86_400
MARGIN = 5 * HOUR  # On both sides of a day: four hours of weather, and one for a change of the clocks.


@dataclass(frozen=True)
class Grid:
    """The `days` days that end with `last`. Blocks are exactly 24 hours apart, and overlap at their margins."""

    calendar: Calendar
    last: date
    days: int

    @cached_property
    def dates(self) -> list[date]:
        return [self.last - timedelta(days=back) for back in reversed(range(self.days))]

    @property
    def start(self) -> int:
        return self.calendar.start_of(self.last) - (self.days - 1) * DAY - MARGIN

    @property
    def end(self) -> int:
        return self.calendar.start_of(self.last) + DAY + MARGIN

    @property
    def slots(self) -> int:
        return (DAY + 2 * MARGIN) // self.calendar.step

    @property
    def per_hour(self) -> int:
        return HOUR // self.calendar.step

    @cached_property
    def middles(self) -> Ints:
        """The instant in the middle of each slot."""
        step = self.calendar.step
        return self.start + DAY * np.arange(self.days)[:, None] + step * np.arange(self.slots) + step // 2

    @property
    def clock(self) -> Singles:
        """The time of day in UTC, as an angle."""
        return (self.middles % DAY * (2 * np.pi / DAY)).astype(np.float32)

    def place(self, periods: Ints) -> tuple[Ints, Ints]:
        """The day and the slot of each period, in the one block where it is not in a margin."""
        day, seconds = np.divmod(periods - self.start - MARGIN, DAY)
        return day, (seconds + MARGIN) // self.calendar.step

    def last_slots(self) -> Ints:
        """The slots of the last day's periods, which may be an hour more or fewer than usual."""
        return MARGIN // self.calendar.step + np.arange(len(self.calendar.periods_of(self.last)))

    def shifted(self, values: Singles, hours: int) -> Singles:
        """Each slot gets the value of so many hours later."""
        return values[..., np.clip(np.arange(self.slots) + hours * self.per_hour, 0, self.slots - 1)]

    def smoothed(self, values: Singles, hours: float) -> Singles:
        smooth: Singles = gaussian_filter1d(values, hours * self.per_hour, mode="nearest", truncate=3)
        return smooth
