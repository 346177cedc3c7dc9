"""The paper's four scenarios at one horizon."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from fairwatt.rules.arrays import Floats
from fairwatt_app.research.studies.scoring_rules.farms import Farms
from fairwatt_app.research.studies.scoring_rules.payments import CRPS_TARIFF, Sellers, calibrate, crps_together

HORIZONS_HOURS = range(1, 25)
BLOCKS = 10  # A week each, which is long enough for them to be nearly independent.


class Scenario(Enum):
    POINT_ALONE = "Alone, point rule"
    CRPS_ALONE = "Alone, CRPS rule"
    POINT_TOGETHER = "Cooperative, point rule"
    CRPS_TOGETHER = "Cooperative, CRPS rule"


@dataclass(frozen=True)
class Pay:
    """The farms' pay, in pounds per kWh."""

    by_farm: Floats
    standard_error: float  # Of the mean.

    @classmethod
    def of(cls, micros: Floats, farms: Sellers) -> "Pay":
        """The standard error is the jackknife's, leaving out one block of periods at a time."""
        paid, energy_wh = (
            np.array([block.sum(axis=0) for block in np.array_split(values, BLOCKS)])
            for values in (micros, farms.producers.energy_wh)
        )
        means = ((paid.sum(axis=0) - paid) / (energy_wh.sum(axis=0) - energy_wh) / 1000).mean(axis=1)
        return cls(farms.per_kwh(micros), float(means.std() * np.sqrt(BLOCKS - 1)))

    @property
    def mean(self) -> float:
        return float(self.by_farm.mean())


@dataclass(frozen=True)
class HorizonResult:
    errors: Floats  # Relative, with a column for each farm.
    pay: dict[Scenario, Pay]
    retained: float
    relative_point_together: Pay  # Had the point rule measured errors against output.

    def advantage(self, better: Scenario, base: Scenario) -> float:
        return self.pay[better].mean / self.pay[base].mean - 1

    def gainers(self, together: Scenario, alone: Scenario) -> int:
        return int((self.pay[together].by_farm > self.pay[alone].by_farm).sum())


def run_horizon(wind: Farms, hours: int) -> HorizonResult:
    farms = Sellers.scored(forecast_wh=wind.forecast_wh(hours), energy_wh=wind.energy_wh, capacity_wh=wind.capacity_wh)
    cooperative, point = farms.pooled(), calibrate(farms, relative=False)
    shares, retained = crps_together(farms, cooperative)
    micros = {
        Scenario.POINT_ALONE: point.alone(farms),
        Scenario.CRPS_ALONE: farms.income(CRPS_TARIFF),
        Scenario.POINT_TOGETHER: point.together(farms, cooperative),
        Scenario.CRPS_TOGETHER: shares,
    }
    relative = Pay.of(calibrate(farms, relative=True).together(farms, cooperative), farms)
    pay = {scenario: Pay.of(paid, farms) for scenario, paid in micros.items()}
    return HorizonResult(farms.errors, pay, retained, relative)


def run(seed: int) -> dict[int, HorizonResult]:
    """Runs the experiment, and returns its results by forecast horizon in hours."""
    wind = Farms(seed)
    return {hours: run_horizon(wind, hours) for hours in HORIZONS_HOURS}
