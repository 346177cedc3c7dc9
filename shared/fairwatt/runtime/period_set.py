"""A saved set of periods that have something to do at the next tick."""

from collections.abc import Iterator
from datetime import date

from fairwatt.events.base import Model
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import Shelf


class Periods(Model):
    periods: set[int]


class PeriodSet:
    def __init__(self, shelf: Shelf, key: str) -> None:
        self._shelf, self._key = shelf, key
        self._saved = shelf.get(key, Periods) or Periods(periods=set())

    def add(self, period: int) -> bool:
        """Whether it is new."""
        if period in self._saved.periods:
            return False
        self._saved.periods.add(period)
        self._shelf.put(self._key, self._saved)
        return True

    def discard(self, period: int) -> bool:
        """Whether it was there."""
        if period not in self._saved.periods:
            return False
        self._saved.periods.remove(period)
        self._shelf.put(self._key, self._saved)
        return True

    def take(self, rosters: Rosters, day: date | None) -> Iterator[tuple[int, Roster]]:
        """Removes the periods of one day, or of all days, in order."""
        for period in sorted(self._saved.periods):
            roster = rosters.at(period)
            if roster is not None and day in (None, roster.day):
                self.discard(period)
                yield period, roster
