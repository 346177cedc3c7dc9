"""Forecast skill, on which reviews rest from rules version 2."""

from collections.abc import Sequence

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, ratio
from fairwatt.rules.reviews import MIN_PEERS, group_medians

MOST_SKILL_ASKED = 0.7  # However good its peers are, no more than this is expected of a member.
HIGHEST_STANDING = 10


class Climatology:
    """The forecast to beat: each member's own past readings at the same time of day, taken as samples.

    >>> days = [((0,), np.array([[reading]])) for reading in (30, 45, -1, 50, 70)]
    >>> Climatology(days, members=1, times=1).crps_wh(0, np.array([40]))
    array([5.9375])
    """

    def __init__(self, days: Sequence[tuple[Sequence[int], Ints]], *, members: int, times: int) -> None:
        """Each day is its periods' times of day and its readings, a row a member. A negative reading is unknown.

        A day may lack the last members' rows. Of an hour that a clock change repeats, the second counts.
        """
        self._samples = np.full((times, len(days), members), -1, np.float32)
        for place, (times_of_day, readings_wh) in enumerate(days):
            self._samples[times_of_day, place, : len(readings_wh)] = readings_wh.T

    def crps_wh(self, time_of_day: int | Sequence[int], energy_wh: Numbers) -> Floats:
        """E|X - y| - U for each member, or NaN if it has no past reading at that time. Several times give a row each.

        Sums of whole Wh are exact in any order, so they are left to matrix products.
        """
        by_day = self._samples[time_of_day, :]
        count, days = np.add.reduce(by_day >= 0, axis=-2, dtype=np.int16).astype(np.int64), by_day.shape[-2]
        # The unknown readings become zeros at the start of each row, and so add nothing to the first two sums.
        ordered = np.maximum(by_day, 0).swapaxes(-1, -2).copy()
        ordered.sort()
        samples, unknown, ones = ordered.astype(np.float64), days - count, np.ones(days)
        sums, ranked = samples @ ones, samples @ np.arange(days, dtype=np.float64)
        spread = ratio(2 * ranked - (2 * unknown + count - 1) * sums, count**2)
        samples -= energy_wh.astype(np.float64)[..., None]
        crps_wh = ratio(np.abs(samples, out=samples) @ ones - unknown * energy_wh, count) - spread
        return np.where(count > 0, np.maximum(crps_wh, 0), np.nan)


def skill(*, crps_wh: Floats, climatology_crps_wh: Floats) -> Floats:
    """1 is perfect, and 0 is no better than the member's climatology. It is NaN if that was never wrong.

    >>> skill(crps_wh=np.array([25.0, 300, 5]), climatology_crps_wh=np.array([100.0, 100, 0]))
    array([ 0.75, -2.  ,   nan])
    """
    return np.where(climatology_crps_wh > 0, 1 - ratio(crps_wh, climatology_crps_wh), np.nan)


def skill_standings(*, skills: Floats, judged: Bools, group: Ints) -> tuple[Floats, Floats]:
    """The skill that is expected of each member, and its standing: the error expected of it, over its own.

    What is expected is its group's median skill, kept between 0 and 0.7. A group of fewer than three gives 0.

    >>> skill_standings(skills=np.array([0.75, 0.5, -1, -3]), judged=np.ones(4, bool), group=np.array([0, 0, 0, 1]))
    (array([0.5, 0.5, 0.5, 0. ]), array([2.  , 1.  , 0.25, 0.25]))
    """
    judged = judged & ~np.isnan(skills)
    median, peers = group_medians(skills, judged, group)
    expected = np.where(peers >= MIN_PEERS, median.clip(0, MOST_SKILL_ASKED), 0)
    standing = (1 - expected) / np.maximum(1 - skills, (1 - expected) / HIGHEST_STANDING)
    return expected, np.where(judged, standing, np.nan)
