"""How far one kind of event has come, with none missing."""

from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import Shelf


class Progress:
    """There is one such event for every period, and partitions deliver them in any order."""

    def __init__(self, shelf: Shelf, kind: str, rosters: Rosters) -> None:
        self._shelf, self._kind, self._rosters = shelf, kind, rosters
        self._first_missing = shelf.number(kind)

    def add(self, period: int, roster: Roster) -> bool:
        """Whether it was the first one missing."""
        if period != (self._first_missing or roster.issued.first_period):
            self._shelf.put(f"{self._kind}/{period}", 1)
            return False
        period = roster.after(period)
        while self._shelf.number(key := f"{self._kind}/{period}"):
            self._shelf.delete(key)
            period = (self._rosters.at(period) or roster).after(period)
        self._first_missing = period
        self._shelf.put(self._kind, period)
        return True

    def covers(self, period: int, roster: Roster) -> bool:
        """Whether it has come for every period up to this one."""
        return period < (self._first_missing or roster.issued.first_period)
