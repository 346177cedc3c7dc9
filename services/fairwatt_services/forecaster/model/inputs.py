"""What the model is given, and its readings as they were known at some time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Ints, Singles
from fairwatt.rules.periods import Calendar
from fairwatt_services.forecaster.model.grid import Grid


@dataclass(frozen=True)
class Inputs:
    """Times are seconds since 1970.

    `sites` has a row for each producer: `member`, `capacity_kw`, `group`, the site's details, and the `place` whose
    weather it has. `readings` has `member`, `period_start`, `share` of capacity and `known_at`. `weather` has `place`,
    `period_start`, `issued_at`, which may be null, and any columns of a weather file. `wind_height_m` is the height of
    its wind, if that is not each member's hub.
    """

    calendar: Calendar
    sites: pl.DataFrame
    readings: pl.DataFrame
    weather: pl.DataFrame
    wind_height_m: float | None = None

    @cached_property
    def _numbered(self) -> pl.DataFrame:
        numbers = self.sites.select("member").with_row_index("site")
        rows = self.readings.join(numbers, on="member", maintain_order="left").drop("member")
        return rows.sort("period_start", "known_at", maintain_order=True)

    @cached_property
    def sorted_weather(self) -> pl.DataFrame:
        return self.weather.sort("period_start", "issued_at", maintain_order=True)

    def known_readings(self, grid: Grid, known_by: int) -> pl.DataFrame:
        return between(self._numbered, grid.start, grid.end).filter(pl.col("known_at") <= known_by)

    def output(self, grid: Grid, sites: Ints, known_by: int) -> Singles:
        """The latest readings of these sites, and NaN where there is none."""
        rows = self.known_readings(grid, known_by)
        row_of = np.full(len(self.sites), -1)
        row_of[sites] = np.arange(len(sites))
        row = row_of[rows["site"].to_numpy()]
        day, slot = grid.place(rows["period_start"].to_numpy())
        kept = (row >= 0) & (day >= 0) & (day < grid.days)
        output = np.full((len(sites), grid.days, grid.slots), np.nan, np.float32)
        output[row[kept], day[kept], slot[kept]] = rows["share"].to_numpy()[kept].clip(0, 1)
        return output


def between(rows: pl.DataFrame, start: int, end: int) -> pl.DataFrame:
    """The rows must be in order of time."""
    first, last = (rows["period_start"].search_sorted(edge, "left") for edge in (start, end))
    return rows[first:last]


def detail(sites: pl.DataFrame, name: str) -> Singles:
    """One number of each site, or NaN, shaped to go with its days and slots."""
    return sites[name].cast(pl.Float32).to_numpy()[:, None, None]
