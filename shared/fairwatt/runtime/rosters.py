"""A handler's own copy of each day's roster."""

import weakref
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise, repeat
from typing import TypeVar

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.members import RosterChunkIssued, RosterIssued
from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.curtailment import can_stop
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.state.shelves import State

SHELF = "rosters"
KEPT = timedelta(days=45)

Table = TypeVar("Table", Ints, Floats)


class Members:
    """A day's paid members, chunk after chunk. A member's row is its place in these columns."""

    def __init__(self, chunks: Sequence[RosterChunkIssued], hours: float) -> None:
        self.chunks = chunks
        self.ids = [member for chunk in chunks for member in chunk.members]
        ends = accumulate((len(chunk.members) for chunk in chunks), initial=0)
        self.rows_of_chunk = [slice(start, end) for start, end in pairwise(ends)]
        self.capacity_kw: Floats = np.concatenate([chunk.capacity_kw for chunk in chunks])
        self.capacity_wh: Floats = self.capacity_kw * (1000 * hours)
        self.group: Ints = np.concatenate([chunk.group for chunk in chunks])
        self.produces = self.capacity_kw > 0

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {member: row for row, member in enumerate(self.ids)}

    @cached_property
    def whole_capacity_kwh(self) -> Floats:
        """Rounded down to the Wh."""
        return np.floor(self.capacity_wh) / 1000

    @cached_property
    def can_curtail(self) -> Bools:
        marks = (np.zeros(len(c.members)) if c.can_curtail is None else c.can_curtail for c in self.chunks)
        return np.concatenate(list(marks)) > 0

    @cached_property
    def id_order(self) -> Ints:
        """The rows in order of member id, so that no sum or tie depends on who joined first."""
        return np.array(sorted(range(len(self)), key=self.ids.__getitem__), np.int64)

    @cached_property
    def _id_places(self) -> Ints:
        return np.argsort(self.id_order)

    def by_id(self, columns: Table) -> Table:
        """Puts the last axis in order of id. Rows stay contiguous, so each sums to the same bits as it would alone."""
        return columns.take(self.id_order, axis=-1)

    def by_row(self, columns: Table) -> Table:
        """The reverse of `by_id`."""
        return columns.take(self._id_places, axis=-1)

    @cached_property
    def total_capacity_wh(self) -> float:
        return float(self.capacity_wh[self.id_order].sum())

    def consecutive(self, members: list[str]) -> slice | None:
        """Their rows, if they follow one another as on the roster."""
        first = self.row_of.get(members[0], -1)
        rows = slice(first, first + len(members))
        return rows if first >= 0 and self.ids[rows] == members else None

    def rows(self, members: list[str]) -> Ints:
        """Each member's row, or -1 for a stranger."""
        if rows := self.consecutive(members):
            return np.arange(rows.start, rows.stop)
        return np.fromiter(map(self.row_of.get, members, repeat(-1)), np.int64, len(members))


class Roster:
    """One settlement day."""

    def __init__(self, issued: RosterIssued, rosters: "Rosters") -> None:
        self.issued, self._rosters = issued, rosters
        self.day, self.settings, self.devices = issued.day, issued.settings, issued.devices
        self.rules_version = issued.rules_version
        self.curtails = issued.settings.curtailment.enabled and issued.rules_version > 1
        self.calendar = Calendar.of(issued.settings)
        self.periods = range(issued.start, issued.end, self.calendar.step)
        self._members_key = (tuple(issued.chunk_days), self.calendar.hours)
        self._members: Callable[[], Members | None] = lambda: None

    def after(self, period: int) -> int:
        """The period that follows one of this day's."""
        return min(period + self.periods.step, self.periods.stop)

    def recent_day(self, period: int) -> date:
        """The first day worth keeping in Redis once a period is done: yesterday until noon, and then today."""
        return self.calendar.day_of(period - 12 * 3600)

    @property
    def members(self) -> Members:
        """Only for handlers whose topic carries the roster's chunks. Old rosters do not keep them in memory."""
        if (members := self._members()) is None:
            members = self._rosters.members(*self._members_key)
            self._members = weakref.ref(members)
        return members

    @property
    def stoppable(self) -> Bools:
        """The members that stop below the limit price, on a day that `curtails`."""
        return can_stop(self.settings.curtailment, is_marked=self.members.can_curtail, produces=self.members.produces)


class Founding(Model):
    """The first roster, which gives what never changes."""

    roster: RosterIssued


class Rosters:
    def __init__(self, state: State) -> None:
        self._state = state
        self._cached = lru_cache(maxsize=64)(self._read)
        self._latest: Roster | None = None  # The one last asked for, which is nearly always the next too.
        self.members = lru_cache(maxsize=2)(self._read_members)
        founding = state.shelf(SHELF).get("founding", Founding)
        self.first = Roster(founding.roster, self) if founding else None
        self.last_day = date.fromordinal(state.shelf(SHELF).number("last_day", 1))

    def add_chunk(self, chunk: RosterChunkIssued) -> None:
        self._state.shelf(SHELF, chunk.day).put(str(chunk.chunk), chunk)

    def add(self, issued: RosterIssued) -> None:
        """Rosters come in order, one for every day."""
        if self.first is None:
            self._state.shelf(SHELF).put("founding", Founding(roster=issued))
            self.first = Roster(issued, self)
        self.last_day = issued.day
        self._state.shelf(SHELF).put("last_day", issued.day.toordinal())
        self._state.shelf(SHELF, issued.day).put("roster", issued)
        self._state.retire(SHELF, before=issued.day - KEPT)

    def of(self, day: date) -> Roster | None:
        """None before the cooperative's first day, and for a day that is not yet fixed."""
        return self._cached(day) if self.first and self.first.day <= day <= self.last_day else None

    def at(self, period: int) -> Roster | None:
        """The roster that covers a period, if there is one yet."""
        if self._latest is not None and period in self._latest.periods:
            return self._latest
        roster = self.of(self.first.calendar.day_of(period)) if self.first else None
        if roster is None or period not in roster.periods:
            return None
        self._latest = roster
        return roster

    def _read(self, day: date) -> Roster:
        return Roster(self._state.shelf(SHELF, day).need("roster", RosterIssued), self)

    def _read_members(self, chunk_days: tuple[date, ...], hours: float) -> Members:
        shelves = (self._state.shelf(SHELF, day) for day in chunk_days)
        return Members([shelf.need(str(chunk), RosterChunkIssued) for chunk, shelf in enumerate(shelves)], hours)
