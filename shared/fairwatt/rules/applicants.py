"""Judges an applicant by what it would have added to the cooperative's earlier income.

Chalkiadakis et al., section 6.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, ratio
from fairwatt.rules.periods import Calendar
from fairwatt.rules.plants import Plant, marginal_micros
from fairwatt.rules.ranking import error_sums, rank_score, split_errors
from fairwatt.rules.reviews import percent, whole_days
from fairwatt.rules.rolling import Timeline
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings

Admission = Literal["admit", "probation", "decline", "more_data"]


@dataclass(frozen=True, kw_only=True)
class CooperativeSeries:
    """The producers' totals and prices in settled periods, ascending, and the same for the applicant's group.

    The group's columns count its members with an actual reading, and are zero if it has none.
    """

    period_start: Ints
    forecast_wh: Floats
    offer_wh: Floats
    energy_wh: Floats
    capacity_wh: Floats
    spot: Floats
    up: Floats
    down: Floats
    group_forecast_wh: Floats
    group_energy_wh: Floats
    group_capacity_wh: Floats
    group_members: Floats
    group_residual_wh: float  # The sum of its members' residuals, from the latest ranking.


@dataclass(frozen=True, kw_only=True)
class Applicant:
    """One row for each period that has an actual reading. A forecast that was not made is zero."""

    capacity_kw: float
    period_start: Ints
    forecast_wh: Ints
    energy_wh: Ints


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """What an applicant would have contributed.

    `standing` is its score as a fraction of that of a typical member of its size, or None if the group offers no
    comparison.
    """

    recommendation: Admission
    reason: str
    periods: int
    rho: float = 0
    residual_wh: float = 0
    marginal_micros: float = 0
    rank_score_micros: float = 0
    rank_score_micros_per_kw: float = 0
    standing: float | None = None


def judge_applicant(applicant: Applicant, series: CooperativeSeries, settings: Settings) -> Judgement:
    """Judges an applicant over the periods that it shares with the cooperative. Its capacity must be above zero."""
    _, rows, own_rows = np.intersect1d(series.period_start, applicant.period_start, return_indices=True)
    days, needed = int(whole_days(len(rows), settings.period_minutes)), settings.membership.days_needed
    if days < needed:
        reason = f"Its readings cover {days} of the {needed} settled days that a judgement needs."
        return Judgement(recommendation="more_data", reason=reason, periods=len(rows))
    present, own = np.zeros(len(series.period_start), bool), np.zeros((2, len(series.period_start)))
    present[rows], own[:, rows] = True, (applicant.forecast_wh[own_rows], applicant.energy_wh[own_rows])
    capacity_wh = present * (applicant.capacity_kw * 1000 * settings.period_minutes / 60)
    marginal, typical = _marginals(series, settings, forecast_wh=own[0], energy_wh=own[1], capacity_wh=capacity_wh)
    rho, residual_wh = _split(series, own[1] - own[0], present)
    score, typical_score = _scores(series, present, marginal=marginal, typical=typical, residual_wh=residual_wh)
    standing = score / typical_score if typical_score > 0 else None
    recommendation, reason = _recommend(settings, marginal, standing)
    return Judgement(
        recommendation=recommendation,
        reason=reason,
        periods=len(rows),
        rho=rho,
        residual_wh=residual_wh,
        marginal_micros=marginal,
        rank_score_micros=score,
        rank_score_micros_per_kw=score / applicant.capacity_kw,
        standing=standing,
    )


def _marginals(
    series: CooperativeSeries, settings: Settings, *, forecast_wh: Floats, energy_wh: Floats, capacity_wh: Floats
) -> tuple[float, float]:
    """Returns the income that the applicant would have added, and the income that a typical plant would have.

    The typical plant has the applicant's size, and forecasts and produces as the group does.
    """
    size, nobody = ratio(capacity_wh, series.group_capacity_wh), np.zeros(len(capacity_wh))
    plants = Plant(
        forecast_wh=series.forecast_wh[:, None],
        offer_wh=series.offer_wh[:, None],
        energy_wh=series.energy_wh[:, None],
        capacity_wh=series.capacity_wh[:, None],
    ).plus(
        forecast_wh=np.column_stack([nobody, forecast_wh, size * series.group_forecast_wh]),
        energy_wh=np.column_stack([nobody, energy_wh, size * series.group_energy_wh]),
        capacity_wh=np.column_stack([nobody, capacity_wh, size * series.group_capacity_wh]),
    )
    calendar = Calendar.of(settings)
    day = np.array([calendar.day_of(period).toordinal() for period in series.period_start.tolist()])
    prices = Prices(spot=series.spot[:, None], up=series.up[:, None], down=series.down[:, None])
    income = plants.income_micros(settings, prices, plants.rolling_crps_wh(settings, Timeline(day, settings.history)))
    income = income[(capacity_wh > 0) & np.isfinite(income).all(axis=1)]
    own, typical = marginal_micros(with_micros=income[:, 1:], without_micros=income[:, :1]).tolist()
    return own, typical


def _split(series: CooperativeSeries, error_wh: Floats, present: Bools) -> tuple[float, float]:
    mean_wh = (series.group_energy_wh - series.group_forecast_wh + error_wh) / (series.group_members + 1)
    sums = error_sums(error_wh=error_wh[:, None], group_mean_wh=mean_wh[:, None], counted=present[:, None])
    rho, residual_wh = split_errors(sums)
    return rho.item(), residual_wh.item()


def _scores(
    series: CooperativeSeries, present: Bools, *, marginal: float, typical: float, residual_wh: float
) -> tuple[float, float]:
    """Returns the rank scores of the applicant and of the typical plant.

    Among n + 1 members, the average one keeps n / (n + 1) of its marginal contribution. A group of one has no residual
    to compare the applicant's with, so neither score is reduced.
    """
    if not series.group_residual_wh:
        return marginal, typical
    peers, residuals = float(series.group_members[present].mean()), np.array([residual_wh, series.group_residual_wh])
    scores = rank_score(marginal_micros=np.array([marginal, 0]), residual_wh=residuals, group=np.zeros(2, np.int64))
    return scores.item(0), typical * peers / (peers + 1)


def _recommend(settings: Settings, marginal: float, standing: float | None) -> tuple[Admission, str]:
    if marginal <= 0:
        return "decline", "It would have added nothing to the cooperative's income."
    if standing is None:
        return "admit", "It would have added to the income. Its group gives nothing to compare it with."
    limits, found = settings.membership, f"Its score per kW is {percent(standing)} of a typical member's in its group"
    if standing < limits.expel_below:
        return "decline", f"{found}, below the {limits.expel_below * 100:g}% at which members are expelled."
    if standing < limits.probation_below:
        return "probation", f"{found}, below the {limits.probation_below * 100:g}% required."
    return "admit", f"{found}."
