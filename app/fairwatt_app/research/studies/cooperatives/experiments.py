"""Twenty-four equal turbines, paid and ranked by the rules that pay and rank real members."""

from typing import NamedTuple

import numpy as np

from fairwatt.rules.arrays import Floats, ratio, total
from fairwatt.rules.plants import Plant, marginal_micros
from fairwatt.rules.ranking import error_sums, group_errors, rank_score, ranks, split_errors
from fairwatt.rules.sharing import Producers, point_accuracy
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings
from fairwatt.settings.pay import TariffSettings

TURBINES, HOURS, CAPACITY_WH = 24, 8600, 700_000.0
WEIBULL_SHAPE, WEIBULL_SCALE = 2, 7.2
SYSTEMATIC, GOOD, POOR, POOR_IN_RANKING = 0.1, 0.05, 0.6, 0.3
RESIDUALS = np.arange(7) / 10
PAY_YEARS, RANKING_YEARS = 10, 25

SETTINGS = Settings(period_minutes=60, tariff=TariffSettings(rule="point_accuracy", price_per_mwh=50))
ONE_GROUP, CAPACITIES_WH = np.zeros(TURBINES, np.int64), np.full(TURBINES, CAPACITY_WH)


def power_curve_wh(wind_m_per_s: Floats) -> Floats:
    """One turbine's output in an hour. Eq. 7.

    >>> power_curve_wh(np.array([9.0]))
    array([350000.])
    """
    return ratio(CAPACITY_WH, 1 + np.exp(0.66 * (9 - wind_m_per_s)))


class Year:
    """One year's wind and errors, which every setting shares, so that curves differ by the setting alone."""

    def __init__(self, random: np.random.Generator) -> None:
        self._generic_wh = power_curve_wh(WEIBULL_SCALE * random.weibull(WEIBULL_SHAPE, (HOURS, 1)))
        self._noise = random.standard_normal((HOURS, TURBINES))
        self.energy_wh = self._generic_wh * np.maximum(random.normal(1, SYSTEMATIC, (HOURS, TURBINES)), 0)

    def turbines(self, residual: Floats | float) -> Plant:
        """As in the paper, a forecast is not limited to what a turbine can produce."""
        forecast_wh = self._generic_wh * (1 + residual * self._noise)
        return Plant(forecast_wh=forecast_wh, offer_wh=forecast_wh, energy_wh=self.energy_wh, capacity_wh=CAPACITIES_WH)


class Pay(NamedTuple):
    """Euros a day, for each turbine."""

    alone: Floats
    together: Floats


def _together(turbines: Plant) -> Plant:
    forecast_wh, energy_wh, capacity_wh = total(turbines.forecast_wh), total(turbines.energy_wh), CAPACITIES_WH.sum()
    return Plant(forecast_wh=forecast_wh, offer_wh=forecast_wh, energy_wh=energy_wh, capacity_wh=capacity_wh)


def pay(turbines: Plant) -> Pay:
    unused = np.zeros(TURBINES)
    producers = Producers(
        forecast_wh=turbines.forecast_wh,
        energy_wh=turbines.energy_wh,
        capacity_wh=CAPACITIES_WH,
        crps_wh=unused,
        score=unused,
        weight_wh=unused,
        has_weight=unused > 0,
        group=ONE_GROUP,
    )
    shares = point_accuracy(_together(turbines).income_micros(SETTINGS, Prices()), producers, SETTINGS)
    return Pay(*(micros.mean(axis=0) * 24 / 1e6 for micros in (turbines.income_micros(SETTINGS, Prices()), shares)))


def with_poor(count: int, residual: float) -> Floats:
    """The first turbines are the poor ones, which no tie could put last."""
    return np.where(np.arange(TURBINES) < count, residual, GOOD)


def symmetric(years: list[Year]) -> Floats:
    """Figure 3a: pay alone and together (rows) for each residual error (columns)."""
    pays = np.array([[pay(year.turbines(residual)) for residual in RESIDUALS.tolist()] for year in years])
    means: Floats = pays.mean(axis=(0, 3)).T
    return means


def asymmetric(years: list[Year]) -> dict[str, Floats]:
    """Figures 3b and 3c: pay alone and together (rows) with 0 to 24 poor predictors (columns), for each class."""
    counts = range(TURBINES + 1)
    pays = np.array([[pay(year.turbines(with_poor(count, POOR))) for count in counts] for year in years]).mean(axis=0)
    is_poor = np.tri(TURBINES + 1, TURBINES, -1, dtype=bool)
    classes = {"good": ~is_poor, "poor": is_poor, "any": is_poor | True}
    return {
        name: np.einsum("crt,ct->rc", pays, among) / np.where(among.any(axis=1), among.sum(axis=1), np.nan)
        for name, among in classes.items()
    }


def both_scores(turbines: Plant) -> tuple[Floats, Floats]:
    """Marginal contributions (eq. 5), and the same weighted by residual error (eq. 6)."""
    whole, error_wh = _together(turbines), turbines.energy_wh - turbines.forecast_wh
    rest = whole.plus(forecast_wh=-turbines.forecast_wh, energy_wh=-turbines.energy_wh, capacity_wh=-CAPACITIES_WH)
    with_micros, without_micros = (plant.income_micros(SETTINGS, Prices()) for plant in (whole, rest))
    marginal = marginal_micros(with_micros=with_micros, without_micros=without_micros)
    counted = np.ones(error_wh.shape, bool)
    mean_wh = ratio(*group_errors(error_wh=error_wh, counted=counted, group=ONE_GROUP, groups=1))
    _, residual_wh = split_errors(error_sums(error_wh=error_wh, group_mean_wh=mean_wh, counted=counted))
    return marginal, rank_score(marginal_micros=marginal, residual_wh=residual_wh, group=ONE_GROUP)


def detection(years: list[Year]) -> Floats:
    """Figure 4: how many of 1 to 23 poor predictors (columns) each ranking (rows) puts last."""
    found = np.zeros((2, TURBINES - 1))
    for year in years:
        for count in range(1, TURBINES):
            scores = both_scores(year.turbines(with_poor(count, POOR_IN_RANKING)))
            found[:, count - 1] += [(ranks(score)[:count] > TURBINES - count).sum() for score in scores]
    return found / len(years)
