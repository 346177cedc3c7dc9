"""A saved set of periods that have something to do at the next tick."""

from collections.abc import Iterator

from fairwatt.events.base import Model
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import Shelf


class Periods(Model):
    periods: set[int]


class PeriodSet:
    def __init__(self, shelf: Shelf, key: str) -> None:
        self._shelf, self._key = shelf, key
        self._saved = shelf.get(key, Periods) or Periods(periods=set())

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._saved.periods))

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

    def take(self, rosters: Rosters, among: range | None) -> Iterator[tuple[int, Roster]]:
        """Removes some periods, or all, in order."""
        for period in self:
            if (among is None or period in among) and (roster := rosters.at(period)):
                self.discard(period)
                yield period, roster
