"""Weather as standard normal signals: the part that forecasts foresee, and the part that they miss."""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt_app.research.simulator.members import REGIONS
from fairwatt_app.research.simulator.noise import Noise, Spectrum

FRONTS: Spectrum = {1800: 0.75, 420: 0.25}
MISSES: Spectrum = {540: 0.55, 130: 0.35, 35: 0.1}
LOCAL: Spectrum = {210: 0.75, 50: 0.25}

# Three-point Gauss-Hermite quadrature: where to evaluate a function of a normal variable, and with what weight.
QUADRATURE = ((-(3**0.5), 1 / 6), (0.0, 2 / 3), (3**0.5, 1 / 6))


@dataclass(frozen=True)
class Weather:
    """One kind of weather, wind or sun, with a row for each instant."""

    noise: Noise
    kind: str
    instants: Ints

    def national_outlook(self) -> Floats:
        return self._signal("outlook", FRONTS)

    def national_miss(self) -> Floats:
        return self._signal("miss", MISSES)

    def outlook(self, region: Ints) -> Floats:
        """What forecasts foresee at each site."""
        regional = 0.8**0.5 * self.national_outlook() + 0.2**0.5 * self._signal("regional outlook", FRONTS, REGIONS)
        sites: Floats = regional[:, region]
        return sites

    def miss(self, region: Ints) -> Floats:
        """The weather that forecasts miss. Its correlation is 0.55 between neighbours and 0.25 between others."""
        regional = 0.25**0.5 * self.national_miss() + 0.3**0.5 * self._signal("regional miss", MISSES, REGIONS)
        sites: Floats = regional[:, region] + np.sqrt(0.45) * self._signal("local miss", LOCAL, len(region))
        return sites

    def _signal(self, name: str, spectrum: Spectrum, count: int = 1) -> Floats:
        return self.noise.signal(f"{self.kind} {name}", self.instants, spectrum, count)
