"""A cooperative's forecasts, readings and prices, for any periods in any order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.periods import Calendar
from fairwatt_app.research.simulator.market import market_prices
from fairwatt_app.research.simulator.members import battery_for, draw_members
from fairwatt_app.research.simulator.noise import Noise
from fairwatt_app.research.simulator.physics import clear_sky, cloud_factor, hub_speed_m_s, power_curve, wind_speed
from fairwatt_app.research.simulator.weather import QUADRATURE, Weather

MISSING_SHARE = 0.002


@dataclass(frozen=True)
class Stretch:
    """A row for each period and a column for each member. Energy is in whole Wh, from zero to capacity."""

    period_starts: Ints
    forecast_wh: Ints
    energy_wh: Ints
    metered: Bools  # False where the reading never arrives.
    day_ahead_per_mwh: Floats
    up_per_mwh: Floats
    down_per_mwh: Floats

    @property
    def forecast_kwh(self) -> Floats:
        return self.forecast_wh / 1000

    @property
    def energy_kwh(self) -> Floats:
        return self.energy_wh / 1000


class Cooperative:
    """A period's numbers depend on the seed, the number of members, the calendar and that period alone."""

    def __init__(self, *, members: int, calendar: Calendar, seed: int = 0) -> None:
        self.calendar = calendar
        self._noise = Noise(seed)
        self.members = draw_members(members, self._noise)
        self.battery = battery_for(self.members)

    def day(self, day: date) -> Stretch:
        return self.periods(self.calendar.periods_of(day))

    def periods(self, period_starts: Sequence[int]) -> Stretch:
        starts = np.array(period_starts, np.int64)
        middles = starts + self.calendar.step // 2
        capacity_wh = self.members.capacity_kw * 1000 * self.calendar.hours
        forecast_wh, energy_wh = (
            (np.hstack(shares) * capacity_wh).astype(np.int64)
            for shares in zip(self._solar(middles), self._wind(middles), strict=True)
        )
        draws = [self._noise.generator("meters", start).random(len(capacity_wh)) for start in starts.tolist()]
        prices = market_prices(self._noise, middles, self.calendar.timezone)
        return Stretch(starts, forecast_wh, energy_wh, np.array(draws) >= MISSING_SHARE, *prices)

    def _solar(self, instants: Ints) -> tuple[Floats, Floats]:
        sky = clear_sky(instants, self.calendar.timezone)[:, None]
        return self._outputs("sun", instants, self.members.solar, lambda weather: sky * cloud_factor(weather))

    def _wind(self, instants: Ints) -> tuple[Floats, Floats]:
        members, wind = self.members, self.members.wind
        mean_m_s = hub_speed_m_s(speed_km_h=members.mean_speed_km_h[wind], hub_height_m=members.hub_height_m[wind])
        return self._outputs("wind", instants, wind, lambda weather: power_curve(wind_speed(weather, mean_m_s)))

    def _outputs(
        self, kind: str, instants: Ints, who: slice, output: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """The forecast, which is the mean output given what the member foresees, and the outcome."""
        weather, region = Weather(self._noise, kind, instants), self.members.region[who]
        unforeseen = self.members.unforeseen[who]
        foreseen = np.sqrt(1 - unforeseen**2) * weather.outlook(region)
        mean = np.zeros_like(foreseen)
        for miss, weight in QUADRATURE:
            mean += weight * output(foreseen + unforeseen * miss)
        return mean, output(foreseen + unforeseen * weather.miss(region))
