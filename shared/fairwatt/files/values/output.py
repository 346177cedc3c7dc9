"""A file's readings of production as arrays, with sums by member and by time of day."""

from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.files.values.doubts import numbered
from fairwatt.files.values.plants import facts_about
from fairwatt.rules.arrays import Bools, Floats, Ints

Band = Literal["night", "noon", "evening"]
_HOURS: dict[Band, tuple[int, ...]] = {"night": (23, 0, 1, 2), "noon": (10, 11, 12, 13, 14), "evening": (18, 19, 20)}
_BAND_OF_HOUR = np.array([next((n for n, band in enumerate(_HOURS.values()) if h in band), 3) for h in range(24)])


class Output:
    """`member` and `kwh` have an entry for each row, and the other arrays one for each member."""

    def __init__(self, job: Job, rows: pl.DataFrame, step: int, *, is_solar: bool) -> None:
        self.names, self.member = numbered(rows["member"])
        self._periods, self._step, self._timezone = rows["period_start"], step, job.settings.timezone
        self.kwh: Floats = rows["energy_kwh"].to_numpy()
        facts = facts_about(job, self.names, is_solar=is_solar)
        self.full_kwh: Floats = facts["capacity_kw"].to_numpy() * step / HOUR
        self.has_storage: Bools = facts["has_storage"].to_numpy()
        self.is_solar: Bools = facts["is_solar"].to_numpy()

    def total(self, values: Floats | Bools | None) -> Floats:
        """Each member's sum, or without values its number of rows."""
        return np.bincount(self.member, values, len(self.names)).astype(np.float64)

    @cached_property
    def days(self) -> Floats:
        return self.total(None) * self._step / DAY

    @cached_property
    def peak_kwh(self) -> Floats:
        peaks = np.zeros(len(self.names))
        np.maximum.at(peaks, self.member, self.kwh)
        return peaks

    def mean_in(self, band: Band) -> Floats:
        """Each member's mean reading in those local hours, or NaN if it has none."""
        return self._means[:, list(_HOURS).index(band)]

    def daily_means(self, member: int) -> dict[Band, Floats]:
        """One member's mean readings on each day that has all the bands. A day starts with its night."""
        rows = self._rows_of(member)
        _, day = np.unique(self._local[rows] // 24, return_inverse=True)
        means = _means_by(day, _BAND_OF_HOUR[(self._local[rows] - 1) % 24], self.kwh[rows])[:, :3]
        return dict(zip(_HOURS, means[~np.isnan(means).any(axis=1)].T, strict=True))

    def _rows_of(self, member: int) -> Ints:
        order, starts = self._by_member
        return order[starts[member] : starts[member + 1]]

    @cached_property
    def _by_member(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.member, kind="stable")
        return order, np.searchsorted(self.member[order], np.arange(len(self.names) + 1))

    @cached_property
    def _means(self) -> Floats:
        return _means_by(self.member, _BAND_OF_HOUR[(self._local - 1) % 24], self.kwh)

    @cached_property
    def _local(self) -> Ints:
        """Each row's local hour since 1970, counted from 23:00. The rows are in order of time."""
        runs = self._periods.rle().struct.unnest()
        instants = (runs["value"] * 1000).cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(self._timezone)
        return np.repeat(instants.dt.replace_time_zone(None).dt.epoch("s").to_numpy() // HOUR + 1, runs["len"])


def _means_by(group: Ints, band: Ints, kwh: Floats) -> Floats:
    cells, size = 4 * group + band, 4 * (int(group.max()) + 1)
    with np.errstate(invalid="ignore"):
        return (np.bincount(cells, kwh, size) / np.bincount(cells, minlength=size)).reshape(-1, 4)
