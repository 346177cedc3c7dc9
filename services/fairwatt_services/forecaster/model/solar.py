"""What the weather says of a solar plant."""

import numpy as np
import polars as pl

from fairwatt_services.forecaster.model.grid import Grid
from fairwatt_services.forecaster.model.sun import SYSTEM_EFFICIENCY, Sun, has_coordinates
from fairwatt_services.forecaster.model.terms import Terms, hats, products, waves
from fairwatt_services.forecaster.model.tuning import Tuning
from fairwatt_services.forecaster.model.weather import BRIGHTEST_DAYS, Weather, filled

USUAL_TEMPERATURE_C = 15


class Solar:
    """Without coordinates, output is taken to follow the radiation, until readings show better."""

    fields = ("radiation_w_m2", "cloud_cover", "temperature_c")
    tuning = Tuning(
        weather_days=BRIGHTEST_DAYS,
        refit_days=10,
        half_life_days=90,
        penalty_hours=10,
        epochs=25,
        concentration=5,
        doubt=0.4,
    )

    def __init__(self, grid: Grid, sites: pl.DataFrame, weather: Weather, wind_height_m: float | None) -> None:
        radiation, cloud = weather["radiation_w_m2"], weather["cloud_cover"]
        self._grid = grid
        self._temperature_c = filled(weather["temperature_c"], USUAL_TEMPERATURE_C)
        expected, clear = (SYSTEM_EFFICIENCY * field / 1000 for field in (radiation, weather["brightest_w_m2"]))
        if (placed := has_coordinates(sites).to_numpy()).any():
            sun = Sun(grid, sites.filter(placed))
            under_cloud = sun.clear_w_m2 * (1 - 0.75 * cloud[placed] ** 3.4)  # Kasten and Czeplak, 1980.
            given = np.where(np.isnan(radiation[placed]), under_cloud, radiation[placed])
            output = sun.output(np.nan_to_num(given), self._temperature_c[placed])
            expected[placed] = np.where(np.isnan(given), np.nan, output)
            clear[placed] = sun.output(sun.clear_w_m2, USUAL_TEMPERATURE_C)
        self.known = ~np.isnan(expected)
        self.expected = filled(expected, 0).clip(0, 1)
        self.clear = np.fmax(clear, self.expected).clip(0, 1)
        self._clearness = (self.expected + 0.007) / (self.clear + 0.01)
        self._cloud = filled(cloud, 0.5) - 0.5

    def terms(self) -> Terms:
        """How the site's output differs with the hour, which covers its shade and facing, and with cloud and heat."""
        grid, expected, clear = self._grid, self.expected, self.clear
        cloud = grid.smoothed(self._cloud, 1.5)
        terms = [
            *products([expected, clear], waves(grid.clock, 2)),
            *products([clear], hats(grid.smoothed(self._clearness, 0.7), [0.1, 0.4, 0.7, 0.9, 1])),
            *products([expected, clear, np.sqrt(clear)], [np.ones_like(clear), cloud]),
            *(grid.shifted(expected, hours) - expected for hours in (-1, 1)),
            expected * expected,
            expected * (self._temperature_c - USUAL_TEMPERATURE_C) / 20,
        ]
        return [3 * term * (clear > 0) for term in terms]

    def hints(self) -> Terms:
        grid, clearness = self._grid, self._clearness
        changes = grid.smoothed(np.abs(grid.shifted(clearness, 1) - clearness) * self.clear, 2)
        clouds = [3 * self._cloud, 3 * grid.smoothed(self._cloud, 3)]
        return [4 * self.expected - 1.5, 4 * clearness - 3, 30 * changes, self._temperature_c / 8 - 2, *clouds]
