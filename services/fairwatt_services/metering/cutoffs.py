"""Dates each revision, and passes the clock's cutoffs on behind the revisions that they cover."""

from collections.abc import Iterator
from datetime import date

from fairwatt.events.base import Event, Model
from fairwatt.events.clock import CutoffReached
from fairwatt.events.closed import CutoffPassed
from fairwatt.rules.late_data import first_ranking_to_know
from fairwatt.runtime.delivery.fence import follows_first_cutoff
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State

SHELF, KEY = "cutoffs", "last"


class LastCutoff(Model):
    at: int = 0
    revisions_since: dict[date, int] = {}


class CutoffKeeper:
    def __init__(self, state: State) -> None:
        self._state, self._shelf = state, state.shelf(SHELF)
        self._last = self._shelf.get(KEY, LastCutoff) or LastCutoff()

    def date_first_settlement(self, period: int, roster: Roster) -> int | None:
        return 0 if self._dates(roster, roster.calendar.deadline_of(period)) else None

    def date_revision(self, period: int, roster: Roster, tick: int) -> int | None:
        """It is the tick's time, but never one that a decision may already have relied on."""
        if not self._dates(roster, tick):
            return None
        return max(tick, self._last.at + 1, roster.calendar.deadline_of(period) + 1)

    def _dates(self, roster: Roster, at: int) -> bool:
        """Releases before rules version 2 sent no cutoffs, and what they logged must be made again as it was.

        The time decides, since a slow roster changes the order in which a cutoff and a deadline are handled.
        """
        return roster.rules_version > 1 or follows_first_cutoff(self._state, at)

    def count_revision(self, roster: Roster, made_at: int | None) -> None:
        """The ranker hears of a revision only by way of settlement, so it is told how many to wait for."""
        if made_at and roster.rules_version > 1:
            day, counts = first_ranking_to_know(roster.calendar, made_at), self._last.revisions_since
            counts[day] = counts.get(day, 0) + 1
            self._shelf.put(KEY, self._last)

    def pass_on(self, cutoff: CutoffReached) -> Iterator[Event]:
        if cutoff.at > self._last.at:
            place = {"partition": self._state.partition, "partitions": self._state.partitions}
            yield CutoffPassed(at=cutoff.at, revisions=self._last.revisions_since, **place)
            self._last = LastCutoff(at=cutoff.at)
            self._shelf.put(KEY, self._last)
