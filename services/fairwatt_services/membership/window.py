"""The rolling window: each day's sums, kept by the members' permanent slots."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from fairwatt.events.members import RosterChunkIssued
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.membership.contributions import sums_kept
from fairwatt_services.membership.observations import shelf_name

SHELF = "sums"


class Window:
    """The days that end with the roster's. Columns that go in or come out are in the roster's order."""

    def __init__(self, state: State, roster: Roster) -> None:
        self._width, name = sums_kept(roster), shelf_name(SHELF, roster)
        self._state, self._members, last = state, roster.members, roster.day.toordinal()
        ordinals = range(last - roster.settings.membership.window_days + 1, last + 1)
        self._shelves = [state.shelf(name, date.fromordinal(ordinal)) for ordinal in ordinals]
        state.retire(name, before=date.fromordinal(ordinals[0]))

    def record(self, sums: Floats) -> None:
        for key, chunk, rows, size in self._chunks():
            by_slot = np.zeros((size, self._width))
            by_slot[chunk.slots] = sums[:, rows].T
            self._shelves[-1].put(key, by_slot)

    def sums(self) -> Floats:
        """Added up afresh each day, since subtracting the oldest day would leave its rounding behind."""
        sums = np.empty((self._width, len(self._members)))
        for key, chunk, rows, size in self._chunks():
            by_slot = np.zeros((size, self._width))
            for shelf in self._shelves:
                if (day := shelf.array(key)) is not None:
                    by_slot[: len(day)] += day[:size]
            sums[:, rows] = by_slot[chunk.slots].T
        return sums

    def count_probation(self, name: str = "probation") -> Ints:
        """Counts this day, and returns how many days on end each member has been on probation."""
        shelf, served = self._state.shelf(name), np.zeros(len(self._members), np.int64)
        for key, chunk, rows, size in self._chunks():
            before, by_slot = shelf.array(key), np.zeros(size, np.int64)
            if before is None and not chunk.on_probation.any():
                continue
            by_slot[chunk.slots] = chunk.on_probation
            if before is not None:
                by_slot[: len(before)] *= before[:size] + 1
            shelf.put(key, by_slot)
            served[rows] = by_slot[chunk.slots]
        return served

    def _chunks(self) -> Iterator[tuple[str, RosterChunkIssued, slice, int]]:
        for chunk, rows in zip(self._members.chunks, self._members.rows_of_chunk, strict=True):
            yield str(chunk.chunk), chunk, rows, int(chunk.slots.max(initial=-1)) + 1
