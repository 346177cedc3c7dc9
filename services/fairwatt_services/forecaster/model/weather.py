"""Weather forecasts on the grid. Each day has the latest that had been issued by its gate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.ndimage import convolve1d

from fairwatt.rules.arrays import Bools, Ints, Singles
from fairwatt_services.forecaster.model.grid import DAY, HOUR, Grid
from fairwatt_services.forecaster.model.inputs import Inputs, between

LONGEST_STEP = 6 * HOUR
LONGEST_GAP_HOURS = 3
BRIGHTEST_DAYS = 15
_ANGLE = pl.col("wind_direction_deg").radians()


@dataclass(frozen=True)
class Weather:
    """`place` is each site's row in the fields. The direction of the wind is held as `east` and `north`."""

    fields: dict[str, Singles]
    place: Ints
    shape: tuple[int, int]

    def __getitem__(self, name: str) -> Singles:
        """The field at each site. It is NaN where it is not known."""
        if name not in self.fields:
            return np.full((len(self.place), *self.shape), np.nan, np.float32)
        return self.fields[name][self.place]

    def of(self, sites: Ints) -> "Weather":
        return Weather(self.fields, self.place[sites], self.shape)

    def last_day(self) -> "Weather":
        return Weather({name: field[:, -1:] for name, field in self.fields.items()}, self.place, (1, self.shape[1]))


def weather_on(grid: Grid, inputs: Inputs, sites: pl.DataFrame, names: Sequence[str], known_by: int) -> Weather:
    """The last day has what was issued by `known_by`."""
    places = sites.select(pl.col("place").unique(maintain_order=True)).with_row_index("row")
    place = sites.join(places, on="place", how="left", nulls_equal=True, maintain_order="left")["row"].to_numpy()
    rows = between(inputs.sorted_weather, grid.start - LONGEST_STEP, grid.end)
    rows = rows.filter((pl.col("issued_at") <= known_by).fill_null(True))
    rows = rows.join(places, on="place", maintain_order="left")
    columns = [pl.col(name) for name in names if name in rows.columns and rows[name].count()]
    if "wind_direction_deg" in names and "wind_direction_deg" in rows.columns:
        columns += [_ANGLE.sin().alias("east"), _ANGLE.cos().alias("north")]
    rows, step = _in_steps(rows.select("row", "period_start", "issued_at", *columns), grid.calendar.step)
    gates = [min(grid.calendar.gate_of(grid.calendar.start_of(day)), known_by) for day in grid.dates[:-1]]
    cells, source = _cells(grid, rows, step, np.array([*gates, known_by]))
    fields = {}
    for name in set(rows.columns[3:]) - {"wind_direction_deg"}:
        values = rows[name].cast(pl.Float32).to_numpy()[source]
        field = np.full((len(places), grid.days, grid.slots), np.nan, np.float32)
        is_given = ~np.isnan(values)
        field.flat[cells[is_given]] = values[is_given]
        fields[name] = _interpolated(grid, field, step // grid.calendar.step)
    if "radiation_w_m2" in fields:
        fields["brightest_w_m2"] = _brightest(fields["radiation_w_m2"])
    return Weather(fields, place.astype(np.int64), (grid.days, grid.slots))


def _in_steps(rows: pl.DataFrame, period: int) -> tuple[pl.DataFrame, int]:
    """The rows, and the time that each covers. Rows that are shorter than a period are averaged."""
    gaps = rows["period_start"].unique(maintain_order=True).diff().drop_nulls()
    step = int(gaps.mode().sort()[0]) if len(gaps) else period
    if step >= period:
        return rows, step if step <= LONGEST_STEP else period
    starts = rows.with_columns(pl.col("period_start") // period * period)
    return starts.group_by("row", "period_start", "issued_at", maintain_order=True).mean(), period


def _cells(grid: Grid, rows: pl.DataFrame, step: int, gates: Ints) -> tuple[Ints, Ints]:
    """Every cell that a row covers, and that row. Later issues come later."""
    period = grid.calendar.step
    issued = rows["issued_at"].fill_null(0).to_numpy()
    source = np.repeat(np.argsort(issued, kind="stable"), covered := step // period)
    seconds = rows["period_start"].to_numpy()[source] + np.tile(np.arange(covered) * period, len(rows)) - grid.start
    day = np.stack([seconds // DAY, seconds // DAY - 1], axis=1)
    slot = (seconds[:, None] - day * DAY) // period
    kept = (day >= 0) & (day < grid.days) & (slot < grid.slots)
    kept &= issued[source, None] <= gates[day.clip(0, grid.days - 1)]
    cells = (rows["row"].to_numpy().astype(np.int64)[source, None] * grid.days + day) * grid.slots + slot
    return cells[kept], np.broadcast_to(source[:, None], kept.shape)[kept]


def _interpolated(grid: Grid, field: Singles, covered: int) -> Singles:
    """Fills short gaps, and turns the steps of coarser weather into ramps."""
    if not np.isnan(field).all():
        filled, is_near = _nearest(field, LONGEST_GAP_HOURS * grid.per_hour)
        if covered > 1:
            box = np.convolve(np.ones(covered), [0.5, 0.5] if covered % 2 == 0 else [1.0]) / covered
            filled = convolve1d(filled, box, mode="nearest")
        field = np.where(is_near, filled, np.float32("nan"))
    return field


def filled(field: Singles, otherwise: float) -> Singles:
    """Each unknown slot has the nearest known value of its day, or else this one."""
    return np.nan_to_num(_nearest(field, 0)[0], nan=otherwise)


def _nearest(field: Singles, longest_gap: int) -> tuple[Singles, Bools]:
    """The field with every gap filled, and the slots that are known or in a short gap between known ones."""
    is_known = ~np.isnan(field)
    count = field.shape[-1]
    if is_known.all() or not is_known.any():
        return field, is_known
    slot = np.arange(count, dtype=np.int16)
    before = np.maximum.accumulate(np.where(is_known, slot, -2 * count), axis=-1)
    after = np.minimum.accumulate(np.where(is_known, slot, 3 * count)[..., ::-1], axis=-1)[..., ::-1]
    nearest = np.where(slot - before <= after - slot, before, after).clip(0, count - 1)
    return np.take_along_axis(field, nearest, axis=-1), after - before <= longest_gap + 1


def _brightest(radiation: Singles) -> Singles:
    """The most of the last days at each time of day. It stands for the clear sky at a site without coordinates."""
    most = radiation.copy()
    for back in range(1, BRIGHTEST_DAYS):
        most[:, back:] = np.fmax(most[:, back:], radiation[:, :-back])
    return most
