"""Judges the rows of an input in columns, keeping the first reason against each."""

from collections.abc import Callable, Sequence

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.runtime.rosters import Members, Roster


def plainly_possible(senders: list[str], kwh: Sequence[float | None], members: Members) -> tuple[slice, Ints] | None:
    """The rows and whole Wh of the usual input, which needs no verdicts; or None for any other.

    It comes from producers in the roster's order, and each value is from zero to below the capacity.
    """
    if (rows := members.consecutive(senders)) is None:
        return None
    values_kwh = np.array(kwh, np.float64)
    # The strict limit leaves out any member without capacity, and any value that could be rounded up beyond it.
    is_plain = (values_kwh >= 0) & (values_kwh < members.whole_capacity_kwh[rows])
    return (rows, np.rint(values_kwh * 1000).astype(np.int64)) if np.count_nonzero(is_plain) == len(senders) else None


class Verdicts:
    """Starts by rejecting the rows of anyone who is not a member that day."""

    def __init__(self, senders: list[str], roster: Roster) -> None:
        members = roster.members
        self.rows: Ints = members.rows(senders)
        self.accepted: Bools = np.ones(len(senders), np.bool_)
        self.reasons: dict[int, str] = {}
        self.capacity_wh: Floats = members.capacity_wh[self.rows] if len(members) else np.zeros(len(senders))
        self.require(self.rows >= 0, lambda row: f"'{senders[row]}' is not a member on {roster.day}")

    def require(self, holds: Bools | np.bool_, reason: str | Callable[[int], str]) -> None:
        if np.count_nonzero(holds) == holds.size:
            return
        for row in np.flatnonzero(self.accepted & ~holds).tolist():
            self.reasons[row] = reason if isinstance(reason, str) else reason(row)
        self.accepted &= holds

    def finite(self, values: Floats, name: str) -> Floats:
        """Rejects rows with NaN or infinity, and returns the values with zero in their place."""
        is_finite = np.isfinite(values)
        if np.count_nonzero(is_finite) == is_finite.size:
            return values
        self.require(is_finite.reshape(len(values), -1).all(axis=1), f"{name} must be a finite number")
        return np.where(is_finite, values, 0)

    def last_accepted(self) -> Ints:
        """The accepted rows of the input; of a member that is named twice, only the later."""
        taken = np.flatnonzero(self.accepted)
        rows = self.rows[taken]
        if (rows[1:] > rows[:-1]).all():
            return taken
        return taken[::-1][np.unique(rows[::-1], return_index=True)[1]]
