"""How a handler learns from late data without a race.

Metering dates each revision by the tick that made it, and passes on the clock's cutoffs behind them. A decision waits
until every partition of metering has passed its time, and then takes in exactly the revisions that were made by then.
"""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from fairwatt.events.closed import CutoffPassed
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State


class Cutoffs:
    """The time up to which a handler has received every revision."""

    def __init__(self, state: State) -> None:
        self._shelf = state.shelf("cutoffs")
        self._all_passed = self._shelf.number("all")

    def add(self, passed: CutoffPassed) -> None:
        self._shelf.put(str(passed.partition), passed.at)
        self._all_passed = min(self._shelf.number(str(partition)) for partition in range(passed.partitions))
        self._shelf.put("all", self._all_passed)

    def cover(self, at: int, roster: Roster) -> bool:
        """Whether a decision about the roster's day can be made as of an instant.

        Rules version 1 learns from no revision, and none is made before the cooperative's first deadline.
        """
        if at <= self._all_passed or roster.rules_version == 1:
            return True
        return at <= roster.calendar.deadline_of(roster.issued.first_period)


class RevisedValues:
    """A few numbers for each revision of each period, on the dated shelves of a name. NaN is unknown."""

    def __init__(self, state: State, name: str) -> None:
        self._state, self._name = state, name
        self._shelf = lru_cache(maxsize=1024)(self._find_shelf)

    def add(self, day: date, index: int, *, made_at: int, values: Sequence[float | None]) -> None:
        """`index` is the period's place in its day. A period's revisions are added in order."""
        shelf, row = self._shelf(day.toordinal()), np.array([[made_at, index, *values]], np.float64)
        earlier = shelf.array("revised")
        shelf.put("revised", row if earlier is None else np.concatenate([earlier, row]))

    def known(self, day: int, at: int) -> tuple[Ints, Floats] | None:
        """The places and values of the revisions of the day with this ordinal that were made by an instant.

        They are in order, so where they are assigned to their places, each period's latest stands.
        """
        if (rows := self._shelf(day).array("revised")) is None:
            return None
        rows = rows[rows[:, 0] <= at]
        return rows[:, 1].astype(np.int64), rows[:, 2:]

    def unchanged_during(self, day: int, at: int) -> tuple[float, float]:
        """From when and until when `known` gives what it does at an instant, unless a revision is added."""
        rows = self._shelf(day).array("revised")
        made_at = np.empty(0) if rows is None else rows[:, 0]
        return float(made_at[made_at <= at].max(initial=-np.inf)), float(made_at[made_at > at].min(initial=np.inf))

    def _find_shelf(self, day: int) -> Shelf:
        return self._state.shelf(self._name, date.fromordinal(day))
