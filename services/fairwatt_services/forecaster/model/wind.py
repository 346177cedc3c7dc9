"""What the weather says of a wind turbine."""

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Singles
from fairwatt_services.forecaster.model.grid import Grid
from fairwatt_services.forecaster.model.inputs import detail
from fairwatt_services.forecaster.model.terms import Terms, hats, products, waves
from fairwatt_services.forecaster.model.tuning import Tuning
from fairwatt_services.forecaster.model.weather import Weather, filled

USUAL_HUB_M = 80
USUAL_SHEAR = 0.17


def power_curve(speed_m_s: Singles) -> Singles:
    """The mean output of a typical turbine for a forecast wind speed, which is flatter than a data sheet's curve.

    >>> power_curve(np.array([2, 8, 15, 30], np.float32)).round(1).tolist()
    [0.0, 0.5, 0.8..., 0.0]
    """
    curve: Singles = 0.93 / (1 + np.exp((8 - speed_m_s) / 1.6)) / (1 + np.exp((speed_m_s.clip(0, 60) - 25) / 1.5))
    return curve


class Wind:
    fields = ("wind_speed_m_s", "wind_speed_10m_m_s", "wind_direction_deg")
    tuning = Tuning(
        weather_days=1, refit_days=31, half_life_days=365, penalty_hours=30, epochs=8, concentration=4, doubt=0
    )

    def __init__(self, grid: Grid, sites: pl.DataFrame, weather: Weather, wind_height_m: float | None) -> None:
        hub_m = detail(sites, "hub_height_m")
        low = weather["wind_speed_10m_m_s"]
        high = weather["wind_speed_m_s"] * np.nan_to_num((hub_m / (wind_height_m or hub_m)) ** USUAL_SHEAR, nan=1)
        speed = np.where(np.isnan(high), low * (np.nan_to_num(hub_m, nan=USUAL_HUB_M) / 10) ** USUAL_SHEAR, high)
        self._grid = grid
        self.known = ~np.isnan(speed)
        self._speed = filled(speed, 0)
        self._shear = 3 * (filled(low / speed.clip(1), 0.7).clip(0, 1.5) - 0.7)
        self._east, self._north = filled(weather["east"], 0), filled(weather["north"], 0)
        self._smooth = grid.smoothed(self._speed, 1.2)
        self.expected = power_curve(self._smooth)
        self.clear = np.ones_like(self._smooth)

    def terms(self) -> Terms:
        """A site's own power curve, and how it changes with the wind's direction, the hour and the shear."""
        east, north = (self._grid.smoothed(self._speed * part, 1.2) for part in (self._east, self._north))
        rose = waves(np.arctan2(east, north), 4)
        slope = 4 * self.expected * (1 - self.expected)
        return [
            *hats(self._smooth, [0, 2, 3.5, 5, 6.5, 8, 9.5, 11, 13, 16]),
            *products(hats(self._smooth, [2, 5, 8, 12])[1:], rose),
            *products([slope, self.clear], waves(self._grid.clock, 2)),
            *products([slope * self._shear], [self.clear, *rose[:2]]),
        ]

    def hints(self) -> Terms:
        """What else bears on the spread of the outcome."""
        speed, at = self._speed, self._grid.shifted
        turning = at(self._east, 2) * at(self._east, -2) + at(self._north, 2) * at(self._north, -2)
        changes = [(at(speed, hours) - speed) / 1.5 for hours in (-3, -1, 1, 3)]
        gusts = self._grid.smoothed(np.abs(at(speed, 1) - speed), 3)
        return [
            (speed - 7) / 3,
            2 * self._shear,
            1.5 * self._east,
            1.5 * self._north,
            2 * turning - 2,
            2 * gusts - 1,
            *changes,
        ]
