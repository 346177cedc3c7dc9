"""What each farm is paid in each half-hour, in micros, by the rules that settle real members."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from fairwatt.rules import sharing
from fairwatt.rules.arrays import Floats, total
from fairwatt.rules.history import ErrorHistory, accuracy_score, error_scale, relative_errors
from fairwatt.rules.sharing import Producers
from fairwatt.rules.tariffs import Position, Prices, income_micros
from fairwatt.settings import Settings
from fairwatt.settings.pay import HistorySettings, TariffSettings
from fairwatt_app.research.studies.scoring_rules.farms import PERIODS_PER_DAY

BASE_PRICE_PER_MWH = 800.0
HISTORY = HistorySettings(floor=0.01)
CRPS_TARIFF = TariffSettings(rule="crps_accuracy", price_per_mwh=BASE_PRICE_PER_MWH)
POINT_TARIFF = TariffSettings(rule="point_accuracy", price_per_mwh=BASE_PRICE_PER_MWH)


@dataclass(frozen=True)
class Sellers:
    """Scored forecasts: a column for each farm, or one column for the cooperative."""

    producers: Producers
    errors: Floats

    @classmethod
    def scored(cls, *, forecast_wh: Floats, energy_wh: Floats, capacity_wh: Floats) -> "Sellers":
        """Each day's distribution is made of all the errors known by then, as in the paper's section 4.2."""
        scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=HISTORY.floor)
        errors = relative_errors(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh, metered=True)
        crps_wh, count = np.empty_like(scale_wh), len(capacity_wh)
        for start in range(0, len(errors), PERIODS_PER_DAY):
            day, known = slice(start, start + PERIODS_PER_DAY), max(0, start - (HISTORY.lag_days - 1) * PERIODS_PER_DAY)
            history = ErrorHistory([errors[:known].T], members=count)
            scores = history.score(forecast_wh=forecast_wh[day], energy_wh=energy_wh[day], scale_wh=scale_wh[day])
            crps_wh[day] = scores.crps_wh
        producers = Producers(
            forecast_wh=forecast_wh,
            energy_wh=energy_wh,
            capacity_wh=capacity_wh,
            crps_wh=crps_wh,
            score=accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh),
            weight_wh=np.zeros(count),
            has_weight=np.zeros(count, bool),
            group=np.zeros(count, np.int64),
        )
        return cls(producers, errors.astype(np.float64))

    def pooled(self) -> "Sellers":
        farms = self.producers
        return self.scored(
            forecast_wh=farms.forecast_wh.sum(axis=1, keepdims=True, dtype=np.float64),
            energy_wh=farms.energy_wh.sum(axis=1, keepdims=True, dtype=np.float64),
            capacity_wh=farms.capacity_wh.sum(keepdims=True),
        )

    def income(self, tariff: TariffSettings) -> Floats:
        """What the grid pays the sellers, by eq. 5 or eq. 8."""
        of = self.producers
        position = Position(forecast_wh=of.forecast_wh, offer_wh=of.forecast_wh, energy_wh=of.energy_wh, score=of.score)
        return income_micros(tariff, position, Prices())

    def per_kwh(self, micros: Floats) -> Floats:
        """Each seller's pay over all periods, in pounds per kWh."""
        pay: Floats = micros.sum(axis=0) / self.producers.energy_wh.sum(axis=0) / 1000
        return pay


@dataclass(frozen=True)
class PointRule:
    """Eq. 8. The paper prints it with the error in kWh; the `point_accuracy` tariff divides the error by output."""

    alpha: float
    beta: float
    relative: bool

    def tariff(self, sellers: Sellers) -> TariffSettings:
        """alpha x |f - y|^beta is (alpha x y^beta) x (|f - y| / y)^beta: the same tariff, with an alpha a reading."""
        alpha = self.alpha if self.relative else self.alpha * (sellers.producers.energy_wh / 1000) ** self.beta
        return POINT_TARIFF.model_copy(update={"alpha": alpha, "beta": self.beta})

    def alone(self, sellers: Sellers) -> Floats:
        return sellers.income(self.tariff(sellers))

    def together(self, farms: Sellers, cooperative: Sellers) -> Floats:
        """Shared by the rule that goes with this tariff: Chalkiadakis et al., eq. 2."""
        settings = Settings().model_copy(update={"tariff": self.tariff(farms)})
        return sharing.point_accuracy(self.alone(cooperative), farms.producers, settings)


def calibrate(farms: Sellers, *, relative: bool) -> PointRule:
    """Section 4.2: the alpha and beta that bring each lone farm's pay closest to its pay under eq. 5."""
    target = farms.per_kwh(farms.income(CRPS_TARIFF))

    def rule(guess: Floats) -> PointRule:
        return PointRule(float(np.exp(guess[0])), float(guess[1]), relative)

    def gaps(guess: Floats) -> Floats:
        return farms.per_kwh(rule(guess).alone(farms)) - target

    return rule(least_squares(gaps, [2.0, 0.3], bounds=([-10, 0.01], [12, 4]), ftol=1e-5, xtol=1e-5).x)


def crps_together(farms: Sellers, cooperative: Sellers) -> tuple[Floats, float]:
    """Eq. 5 for the cooperative, shared by eq. 6, and the fraction that is left over."""
    income = cooperative.income(CRPS_TARIFF)
    shares = sharing.crps_accuracy(income, farms.producers)
    return shares, float((income - total(shares)).sum() / income.sum())
