"""A day's house forecasts for 10,000 members, half wind and half solar, in half-hours"""

import resource
import time
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from fairwatt.rules.periods import Calendar
from fairwatt_services.forecaster.model.forecaster import Forecaster, history_days
from fairwatt_services.forecaster.model.inputs import Inputs
from fairwatt_services.forecaster.rows import forecast_rows

MEMBERS, PLACES = 10_000, 2000
CALENDAR, DAY = Calendar("Europe/London", 30), date(2025, 5, 20)


def made_up() -> Inputs:
    """As much history as the model takes. Its numbers are noise, which costs the same to learn from."""
    chance, end = np.random.default_rng(1), CALENDAR.start_of(DAY + timedelta(days=3))
    start = CALENDAR.start_of(DAY - timedelta(days=history_days(MEMBERS, CALENDAR)))
    number, hours, periods = np.arange(MEMBERS), np.arange(start, end, 3600), np.arange(start, end, CALENDAR.step)
    sites = pl.DataFrame({"member": number.astype(str), "place": (number // 5).astype(str), "n": number}).with_columns(
        capacity_kw=100.0,
        group=pl.lit("all"),
        technology=pl.when(pl.col("n") % 2 == 0).then(pl.lit("wind")).otherwise(pl.lit("solar")),
        latitude=50 + pl.col("n") / 2000,
        longitude=-2.0,
        **dict.fromkeys(("tilt", "azimuth", "hub_height_m"), pl.lit(None, pl.Float64)),
    )
    readings = pl.DataFrame({"period_start": periods, "known_at": periods + 5400}).join(
        sites.select("member"), how="cross"
    )
    weather = pl.DataFrame({"period_start": hours, "issued_at": hours - 3 * 86_400})
    weather = weather.join(sites.select(pl.col("place").unique(maintain_order=True)), how="cross")
    most = {"wind_speed_m_s": 15, "wind_direction_deg": 360, "wind_speed_10m_m_s": 10, "radiation_w_m2": 700}
    fields = {name: top * chance.random(len(weather), np.float32) for name, top in (most | {"cloud_cover": 1}).items()}
    shares = chance.random(len(readings), np.float32)
    return Inputs(CALENDAR, sites, readings.with_columns(share=shares), weather.with_columns(**fields))


def run() -> Iterator[str]:
    inputs, forecaster = made_up(), Forecaster()
    for what, day in (("training, and the first day", DAY), ("the next day", DAY + timedelta(days=1))):
        started = time.process_time()
        forecast = forecaster.forecast(inputs, day, known_by=CALENDAR.gate_of(CALENDAR.start_of(day)))
        rows = forecast_rows(CALENDAR, day, inputs.sites, forecast)
        yield f"{what}: {len(rows):,} forecasts in {time.process_time() - started:.1f} CPU-seconds"
    yield f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"
