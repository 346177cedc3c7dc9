"""What may be learnt when readings and prices come late, and which of two senders prevails. From rules version 2.

A decision knows every first settlement that it may use, and each revision that was made up to its own second.
"""

from datetime import date

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Quantity, group_total
from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import ONE_DAY, Calendar

LEAST_METERED_SHARE, MOST_UNREAD_SHARE = 0.5, 0.05
_ROUNDING = 1e-12  # Keeps a sum of capacities that is exactly at a limit on the right side of it.

ESTIMATE_AFTER_ACTUAL = "an estimate does not replace an actual reading; send the corrected value as actual"
MEMBER_AFTER_METER = "a member's own reading does not replace a meter's or an operator's; ask an operator to correct it"
FETCHED_AFTER_ENTERED = "a fetched price does not replace one that a person entered"


def is_actual(flags: Ints) -> Bools:
    actual: Bools = flags & int(Flag.ESTIMATED) == 0
    return actual


def teaches(flags: Ints) -> Bools:
    """Whether a reading says what the plant could make: it is actual, and the plant was not told to stop."""
    is_telling: Bools = flags & int(Flag.ESTIMATED | Flag.CURTAILED) == 0
    return is_telling


def why_overruled(*, estimated: Bools, from_member: Bools, has_actual: Bools, has_official: Bools) -> dict[int, str]:
    """The reason for each new reading that may not replace the one before. An official one is not the member's own.

    >>> yes, no = np.array([True]), np.array([False])
    >>> why_overruled(estimated=no, from_member=yes, has_actual=yes, has_official=no)
    {}
    """
    by_sender = dict.fromkeys(np.flatnonzero(from_member & has_official).tolist(), MEMBER_AFTER_METER)
    return dict.fromkeys(np.flatnonzero(estimated & has_actual).tolist(), ESTIMATE_AFTER_ACTUAL) | by_sender


def is_well_metered(*, flags: Ints, capacity_wh: Floats, group: Ints) -> bool:
    """Whether the producers' total in a period is known well enough for the cooperative to learn from it.

    Actual readings must cover half of the capacity. Groups without any reading are estimated as zero, so they may
    hold at most 5% of it.

    >>> unread, capacity_wh = int(Flag.NO_READING | Flag.ESTIMATED), np.array([60.0, 40])
    >>> [is_well_metered(flags=np.array([0, unread]), capacity_wh=capacity_wh, group=np.array([0, g])) for g in (0, 1)]
    [True, False]
    """
    if (actual := is_actual(flags)).all():
        return True
    whole_wh, read_wh = capacity_wh.sum(), capacity_wh * (flags & int(Flag.NO_READING) == 0)
    unread_groups_wh = capacity_wh[group_total(read_wh, group) == 0].sum()
    actual_wh = capacity_wh[actual].sum()
    return bool(is_enough_metered(actual_wh=actual_wh, unread_groups_wh=unread_groups_wh, whole_wh=whole_wh))


def is_enough_metered(*, actual_wh: Quantity, unread_groups_wh: Quantity, whole_wh: Quantity) -> Bools:
    """The limits of `is_well_metered`, for sums of capacity in any number of periods or plants."""
    is_covered = actual_wh >= (LEAST_METERED_SHARE - _ROUNDING) * whole_wh
    enough: Bools = np.logical_and(is_covered, unread_groups_wh <= (MOST_UNREAD_SHARE + _ROUNDING) * whole_wh)
    return enough


def counts_as_well_metered(recorded: bool | None, energy_wh: int) -> bool:
    """Releases before rules version 2 did not record it. Their periods that had no reading show an output of zero."""
    return energy_wh > 0 if recorded is None else recorded


def history_fixed_at(calendar: Calendar, day: date) -> int:
    """A day's histories and weights are fixed at the gate of its first period."""
    return calendar.gate_of(calendar.start_of(day))


def first_history_to_know(calendar: Calendar, made_at: int) -> date:
    """The first day whose histories and weights take in a revision that was made at an instant.

    >>> [first_history_to_know(Calendar("UTC", 60), 86_400 + hour * 3600).day for hour in (11, 12)]
    [3, 4]
    """
    day = calendar.day_of(made_at)
    while history_fixed_at(calendar, day) < made_at:
        day += ONE_DAY
    return day


def ranked_at(calendar: Calendar, day: date) -> int:
    """A day's ranking is made at the metering deadline of its last period."""
    return calendar.start_of(day + ONE_DAY) + calendar.deadline_minutes * 60


def first_ranking_to_know(calendar: Calendar, made_at: int) -> date:
    return calendar.day_of(made_at - calendar.deadline_minutes * 60 - 1)
