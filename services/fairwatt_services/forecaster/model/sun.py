"""A solar plant's output by physics, from pvlib."""

from functools import cached_property

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Singles
from fairwatt_services.forecaster.model.grid import DAY, Grid
from fairwatt_services.forecaster.model.inputs import detail

SYSTEM_EFFICIENCY = 0.86
LOSS_PER_KELVIN = 0.004


class Sun:
    """The sun over sites that have coordinates. Panels face the equator at up to 30 degrees, unless it is given."""

    def __init__(self, grid: Grid, sites: pl.DataFrame) -> None:
        from pvlib import solarposition

        latitude = detail(sites, "latitude")
        self._tilt, self._facing = detail(sites, "tilt"), detail(sites, "azimuth")
        self._tilt = np.where(np.isnan(self._tilt), np.minimum(np.abs(latitude), 30), self._tilt)
        self._facing = np.where(np.isnan(self._facing), np.float32(180) * (latitude >= 0), self._facing)
        self._day = (grid.middles / DAY % 365.2422 + 1).astype(np.float32)
        minutes = solarposition.equation_of_time_spencer71(self._day)
        angle = (grid.clock + np.radians(detail(sites, "longitude") + minutes / 4)) % (2 * np.pi) - np.pi
        position = (np.radians(latitude), angle, solarposition.declination_spencer71(self._day))
        with np.errstate(invalid="ignore"):  # Rounding can put the sun just beyond the zenith.
            zenith = np.nan_to_num(solarposition.solar_zenith_analytical(*position))
            azimuth = np.nan_to_num(solarposition.solar_azimuth_analytical(*position, zenith), nan=np.pi)
        self._zenith, self._azimuth = np.degrees(zenith), np.degrees(azimuth)

    @cached_property
    def clear_w_m2(self) -> Singles:
        import pandas
        from pvlib import clearsky

        clear: Singles = clearsky.haurwitz(pandas.Series(self._zenith.ravel()))["ghi"].to_numpy(np.float32)
        return clear.reshape(self._zenith.shape)

    def output(self, radiation_w_m2: Singles, temperature_c: Singles | float) -> Singles:
        from pvlib import irradiance, pvsystem, temperature

        radiation_w_m2 = np.minimum(radiation_w_m2, 1.2 * self.clear_w_m2 + 20)
        parts = irradiance.erbs(radiation_w_m2, self._zenith, self._day)
        angles = (self._tilt, self._facing, self._zenith, self._azimuth)
        light = (parts["dni"], radiation_w_m2, parts["dhi"], irradiance.get_extra_radiation(self._day))
        on_panel = irradiance.get_total_irradiance(*angles, *light, model="haydavies")["poa_global"]
        cells_c = temperature.faiman(on_panel, temperature_c, 2)
        output: Singles = pvsystem.pvwatts_dc(on_panel, cells_c, SYSTEM_EFFICIENCY, -LOSS_PER_KELVIN)
        return output.clip(0, 1).astype(np.float32)


def has_coordinates(sites: pl.DataFrame) -> pl.Series:
    return sites["latitude"].is_not_null() & sites["longitude"].is_not_null()
