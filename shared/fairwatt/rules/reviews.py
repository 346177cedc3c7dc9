"""What to recommend about a member, and why. An operator decides."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairwatt.rules.arrays import Bools, Floats, Ints, ratio
from fairwatt.settings.membership import MembershipSettings

Recommendation = Literal["keep", "probation", "lift_probation", "expel"]

MIN_PEERS = 3


class Review(NamedTuple):
    recommendation: Recommendation
    reason: str


def whole_days(periods: ArrayLike, period_minutes: int) -> Ints:
    """To the nearest day, so that a clock change or one missing reading does not cost a day."""
    days: Ints = np.floor(np.multiply(periods, period_minutes / 1440) + 0.5).astype(np.int64)
    return days


def standings(*, score_micros: Floats, par_micros: Floats, judged: Bools, group: Ints) -> Floats:
    """Each member's score per kW as a fraction of its group's median, or NaN if it cannot be compared.

    `par_micros` is the member's kW times its group's marginal contribution per kW, summed over the
    member's own days. So a member that joined in a calm week is measured against that week.

    >>> standings(score_micros=np.array([10.0, 40, 120, 7]), par_micros=np.array([1.0, 2, 3, 1]),
    ...           judged=np.ones(4, bool), group=np.array([0, 0, 0, 1]))
    array([0.5, 1. , 2. , nan])
    """
    judged = judged & (par_micros > 0)
    rate = ratio(score_micros, par_micros)
    median, peers = group_medians(rate, judged, group)
    return np.where(judged & (peers >= MIN_PEERS) & (median > 0), ratio(rate, median), np.nan)


def group_medians(values: Floats, judged: Bools, group: Ints) -> tuple[Floats, Ints]:
    """For each member, the median among the judged members of its group, and how many those are."""
    peers = np.bincount(group[judged], minlength=group.max(initial=0) + 1)
    ordered = np.append(values[judged][np.lexsort((values[judged], group[judged]))], 0)
    first = np.cumsum(peers) - peers
    return ((ordered[first + (peers - 1) // 2] + ordered[first + peers // 2]) / 2)[group], peers[group]


def review_skill(
    settings: MembershipSettings,
    *,
    skill: float,
    expected: float,
    standing: float,
    metered_days: int,
    days_on_probation: int,
) -> Review:
    """
    >>> review_skill(MembershipSettings(), skill=-1, expected=0, standing=0.5, metered_days=30, days_on_probation=0)[1]
    'Its forecast skill is -1.00 where 0.00 is expected, a standing of 50%, below the 60% required.'
    """
    if metered_days < settings.days_needed:
        return _too_few_days(settings, metered_days)
    if math.isnan(standing):
        return Review("keep", "Not judged: forecast skill needs earlier readings that differ from the later ones.")
    found = f"Its forecast skill is {skill:z.2f} where {expected:.2f} is expected, a standing of {percent(standing)}"
    return _recommend(settings, standing, days_on_probation, found)


def review(settings: MembershipSettings, *, standing: float, metered_days: int, days_on_probation: int) -> Review:
    """The review of rules version 1, on the rank score per kW.

    >>> review(MembershipSettings(), standing=0.557, metered_days=30, days_on_probation=0)
    Review(recommendation='probation', reason="Its score per kW is 55% of its group's median, below the 60% required.")
    """
    if metered_days < settings.days_needed:
        return _too_few_days(settings, metered_days)
    if math.isnan(standing):
        return Review("keep", f"Not judged: that needs a group of {MIN_PEERS} or more that add to the income.")
    found = f"Its score per kW is {percent(standing)} of its group's median"
    return _recommend(settings, standing, days_on_probation, found)


def _too_few_days(settings: MembershipSettings, has: int) -> Review:
    needs = settings.days_needed
    return Review("keep", f"Not judged: it has {has} of the {needs} days of actual readings that a review needs.")


def _recommend(settings: MembershipSettings, standing: float, days_on_probation: int, found: str) -> Review:
    if days_on_probation:
        return _review_probation(settings, standing, days_on_probation, found)
    if standing < settings.probation_below:
        return Review("probation", f"{found}, below the {settings.probation_below * 100:g}% required.")
    return Review("keep", f"{found}.")


def _review_probation(settings: MembershipSettings, standing: float, days: int, found: str) -> Review:
    lift, expel = f"{settings.lift_at * 100:g}%", f"{settings.expel_below * 100:g}%"
    if standing >= settings.lift_at:
        return Review("lift_probation", f"{found}, and {lift} ends a probation.")
    if standing >= settings.expel_below:
        return Review("keep", f"{found}. It stays on probation until it reaches {lift}.")
    if days < settings.probation_days:
        return Review("keep", f"{found}, on day {days} of {settings.probation_days} of its probation.")
    return Review("expel", f"{found}, still below {expel} on day {days} of its probation.")


def percent(fraction: float) -> str:
    """Rounded down, so that what is below a threshold never reads as equal to it."""
    return f"{(fraction * 100 + 1e-9) // 1:.0f}%"
