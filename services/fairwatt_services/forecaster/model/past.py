"""The forecast for a site that has no weather: what it produced at that time of day lately."""

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Singles
from fairwatt_services.forecaster.model.grid import DAY, HOUR, MARGIN, Grid
from fairwatt_services.forecaster.model.spread import LEVELS, usual_quantiles
from fairwatt_services.forecaster.model.sun import Sun, has_coordinates

SOLAR_DAYS = 21
OTHER_DAYS = 120
LOOK_BACK_DAYS = 180
PRIOR_DAYS = 2
CELLS_AT_ONCE = 3_000_000


def from_the_past(grid: Grid, sites: pl.DataFrame, output: Singles, technology: str | None) -> Singles:
    """The quantiles for the periods of the grid's last day.

    A site with few readings is drawn towards the other sites, and they towards what is usual for the technology.
    """
    per_day, margin = DAY // grid.calendar.step, MARGIN // grid.calendar.step
    size = max(CELLS_AT_ONCE // output[0].size, 1)
    output = output[..., margin : margin + per_day]
    parts = [_quantiles(grid, output[first : first + size], technology) for first in range(0, len(sites), size)]
    slots = (grid.last_slots() - margin) % per_day
    own, days = (np.concatenate(each)[:, slots] for each in zip(*parts, strict=True))
    usual = _usual(grid, sites, technology)
    shared_days = days.max(axis=0)
    shared = (own * days).sum(axis=0) / np.maximum(days.sum(axis=0), 1)
    if technology is None:  # Sites of unknown kinds need not be alike, and nothing is usual for them.
        return own
    prior = (shared_days * shared + PRIOR_DAYS * usual) / (shared_days + PRIOR_DAYS)
    blend: Singles = (days * own + PRIOR_DAYS * prior) / (days + PRIOR_DAYS)
    return blend


def _quantiles(grid: Grid, output: Singles, technology: str | None) -> tuple[Singles, Singles]:
    """Of the latest readings at each time of day; and how many those are. Wind also takes the hours on either side."""
    newer = np.cumsum(~np.isnan(output[:, ::-1]), axis=1, dtype=np.int16)[:, ::-1]
    samples = np.where(newer <= (SOLAR_DAYS if technology == "solar" else OTHER_DAYS), output, np.nan)
    days = (~np.isnan(samples)).sum(axis=1, dtype=np.float32)[..., None]
    if technology == "wind":
        shifts = (hours * HOUR // grid.calendar.step for hours in (-2, 0, 2))
        samples = np.concatenate([np.roll(samples, shift, axis=2) for shift in shifts], axis=1)
    samples = np.sort(samples.transpose(0, 2, 1), axis=-1)
    last = np.maximum((~np.isnan(samples)).sum(axis=-1, keepdims=True) - 1, 0)
    place = np.clip(LEVELS * (last + 2) - 1, 0, last)  # The next reading falls below the k-th of n with odds k/(n+1).
    low, high = (np.take_along_axis(samples, edge(place).astype(np.int64), axis=-1) for edge in (np.floor, np.ceil))
    return np.nan_to_num(low + (high - low) * (place % 1)).astype(np.float32), days


def _usual(grid: Grid, sites: pl.DataFrame, technology: str | None) -> Singles:
    """A solar site without coordinates is given twelve hours of sun, around half past twelve."""
    today = Grid(grid.calendar, grid.last, 1)
    slots = grid.last_slots()
    if technology != "solar":
        return usual_quantiles(np.full((len(sites), len(slots)), 0.27, np.float32), 1.5)
    hours = (np.arange(len(slots), dtype=np.float32) + 0.5) / grid.per_hour
    clear = np.tile(0.7 * np.cos((hours - 12.5) * np.pi / 12).clip(0) ** 1.5, (len(sites), 1))
    if (placed := has_coordinates(sites).to_numpy()).any():
        sun = Sun(today, sites.filter(placed))
        clear[placed] = sun.output(sun.clear_w_m2, 15)[:, 0, slots]
    usual: Singles = usual_quantiles(np.full_like(clear, 0.55), 2) * clear[..., None]
    return usual
