"""Sixteen simulated farms in place of the paper's, whose wind records are not published."""

import numpy as np

from fairwatt.rules.arrays import Floats
from fairwatt_app.research.simulator.members import REGIONS
from fairwatt_app.research.simulator.noise import Noise
from fairwatt_app.research.simulator.physics import hub_speed_m_s, power_curve, wind_speed
from fairwatt_app.research.simulator.weather import Weather

FARMS = 16
DAYS = 70
PERIODS_PER_DAY = 48
MEAN_SPEED_KM_H = 18.0
# The noise in the best and the worst farm's view of the weather four hours ahead, over the weather's own spread.
# It is chosen so that relative errors have about the paper's standard deviations. The paper gives no rate of growth.
NOISE_AT_4_HOURS = (0.2, 1.3)
GROWTH_EXPONENT = 0.2


class Farms:
    """Arrays have a row for each half-hour and a column for each farm. The wind is the same at every horizon."""

    def __init__(self, seed: int, *, days: int = DAYS) -> None:
        noise = Noise(seed)
        random = noise.generator("farms")
        size = random.permutation(FARMS) / (FARMS - 1)
        self.capacity_wh: Floats = 0.5e6 * 32**size / 2
        self._hub_height_m = 42 + 43 * size
        self._noise_at_4_hours = np.geomspace(*NOISE_AT_4_HOURS, FARMS)
        weather = Weather(noise, "wind", np.arange(days * PERIODS_PER_DAY) * 1800)
        region = random.permutation(FARMS) % REGIONS
        self._weather, self._noise = weather.outlook(region), weather.miss(region)
        self.energy_wh = self._output_wh(self._weather)

    def forecast_wh(self, horizon_hours: int) -> Floats:
        """The power curve at the predicted wind, as in the paper. The prediction is unbiased, given a noisy view."""
        noise = self._noise_at_4_hours * (horizon_hours / 4) ** GROWTH_EXPONENT
        return self._output_wh((self._weather + noise * self._noise) / (1 + noise**2))

    def _output_wh(self, weather: Floats) -> Floats:
        speed_m_s = hub_speed_m_s(speed_km_h=wind_speed(weather, MEAN_SPEED_KM_H), hub_height_m=self._hub_height_m)
        return self.capacity_wh * power_curve(speed_m_s)
