"""The house forecast's skill on real wind and sun, by how much history it has"""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from fairwatt.files.folder import load_plants, weather_in
from fairwatt.rules.distributions import pinball_loss
from fairwatt_app.replay.forecasting import inputs_of
from fairwatt_services.forecaster.model.forecaster import Forecaster
from fairwatt_services.forecaster.model.grid import DAY, Grid
from fairwatt_services.forecaster.model.inputs import Inputs
from fairwatt_services.forecaster.model.spread import LEVELS

PERCENTILES = np.arange(1, 100) / 100
MONTHS = {"wind-weather": 9, "solar-weather": 3}  # Of 2013.
NEIGHBOURS_DAYS = 90


def losses(truth: Inputs, given: Inputs, days: Sequence[date], sites: slice = slice(None)) -> pl.DataFrame:
    """A row for each reading of those sites and days."""
    to_percentiles = np.array([np.interp(PERCENTILES, LEVELS, row) for row in np.eye(len(LEVELS))])
    forecaster, calendar, frames = Forecaster(), truth.calendar, []
    for day in days:
        shares = forecaster.forecast(given, day, known_by=calendar.gate_of(calendar.start_of(day))).shares[sites]
        grid, quantiles = Grid(calendar, day, 1), shares.reshape(-1, len(LEVELS)) @ to_percentiles
        output = truth.output(grid, np.arange(len(truth.sites)), 2**40)[sites, 0][:, grid.last_slots()].ravel()
        loss = pinball_loss(PERCENTILES, quantiles, output[:, None]).mean(axis=1)
        covered = (quantiles[:, 9] <= output) & (output <= quantiles[:, 89])
        frames.append(pl.DataFrame({"loss": loss, "covered": covered, "is_lit": quantiles[:, 49] > 0.01}))
    return pl.concat(frames).drop_nans("loss")


def line(what: str, frames: Sequence[pl.DataFrame]) -> str:
    rows = pl.concat(frames)
    covered = (
        f"{rows['covered'].mean():.1%} ({rows.filter('is_lit')['covered'].mean():.1%} where the median is above 1%)"
    )
    return f"{what:42} pinball {rows['loss'].mean():.4f}, 80% interval covers {covered}"


def with_history(inputs: Inputs, day: date, days: int | pl.Expr) -> Inputs:
    """Only the readings of the last days before that day's gate."""
    gate = inputs.calendar.gate_of(inputs.calendar.start_of(day))
    return replace(
        inputs, readings=inputs.readings.filter(pl.col("known_at").is_between(gate - DAY * days, gate, "right"))
    )


def days_from(first: date, count: int) -> list[date]:
    return [first + timedelta(days=later) for later in range(count)]


def run() -> Iterator[str]:
    if not (real_data := os.environ.get("FAIRWATT_REAL_DATA")):
        yield "FAIRWATT_REAL_DATA does not name a folder"
        return
    for name, months in MONTHS.items():
        folder = load_plants(path := Path(real_data) / name)
        inputs = inputs_of(folder, weather_in(path, folder.settings))
        firsts, started = [date(2013, month, 1) for month in range(1, months + 2)], time.process_time()
        spans = [days_from(first, (after - first).days) for first, after in pairwise(firsts)]
        whole = [losses(inputs, with_history(inputs, days[0], 999), days) for days in spans]
        yield line(f"{name}, from the months before", whole) + f", in {time.process_time() - started:.0f} CPU-seconds"
        bare = replace(inputs, weather=inputs.weather.clear())
        yield line("  without weather", [losses(inputs, bare, days) for days in spans])
        weeks = [days_from(days[start], 7) for days in spans for start in (0, 14)]
        for history in (0, 7, 30):
            alone = [losses(inputs, with_history(inputs, week[0], history), week) for week in weeks]
            yield line(f"  a new cooperative with {history} days", alone)
            among = []
            for turn, week in enumerate(weeks):
                new = slice(turn % 3, None, 3)
                days = pl.when(pl.col("member").is_in(inputs.sites["member"][new].implode())).then(history)
                among.append(losses(inputs, with_history(inputs, week[0], days.otherwise(NEIGHBOURS_DAYS)), week, new))
            yield line(f"  newcomers with {history} days", among)
