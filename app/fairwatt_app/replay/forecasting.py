"""House forecasts for a folder: for `fairwatt forecast`, and for a replay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import Folder, Table
from fairwatt.files.folder import HOUSE, load_plants, weather_in
from fairwatt.files.job import listing
from fairwatt.files.writing import forecasts_file, write_whole
from fairwatt.reporting.formats import count
from fairwatt.rules.amendments import YEARS
from fairwatt.rules.gates import check_days_exist
from fairwatt.rules.inputs import READING_LIMIT
from fairwatt.rules.periods import Calendar
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.curtailing import is_stopped
from fairwatt_services.forecaster.model.forecaster import Forecaster
from fairwatt_services.forecaster.model.inputs import Inputs
from fairwatt_services.forecaster.rows import VALUE_COLUMNS, forecast_rows

MAX_ROWS = 20_000_000
_NO_WEATHER = pl.Schema({"member": pl.String(), "period_start": pl.Int64(), "issued_at": pl.Int64()})


def write_forecasts(
    path: Path, *, config: Path | None, first: date, last: date, out: Path, progress: Progress = ignore
) -> Iterator[str]:
    """Yields what to tell the user."""
    if first > last:
        raise InputError(f"--from {first} is after --to {last}")
    if first.year not in YEARS or last.year not in YEARS:
        raise InputError(f"--from and --to must be in the years {YEARS[0]} to {YEARS[-1]}")
    if out.is_dir():
        raise InputError(f"{out}: this is a folder; give --out a file's name")
    folder = load_plants(path, config)
    days = [first + timedelta(days=later) for later in range((last - first).days + 1)]
    table = house_forecasts(path, folder, days, progress)
    for each in (folder.members, folder.readings):
        yield from (f"Warning: {each.name}: {warning}" for warning in each.warnings)
    if unread := len(folder.readings.rejected):
        yield f"Warning: {folder.readings.name}: {count(unread, 'row')} cannot be read; `fairwatt check` lists them"
    yield from (f"Warning: {warning}" for warning in table.warnings)
    write_whole(forecasts_file(table.rows), out)
    yield f"Wrote {out}: {count(len(table.rows), 'forecast')} for {count(table.rows['member'].n_unique(), 'member')}."


def house_forecasts(path: Path, folder: Folder, days: Sequence[date], progress: Progress = ignore) -> Table:
    """Each day knows what had come by the gate of its first period. A line is the row's in the file of them."""
    weather = weather_in(path, folder.settings)
    inputs, forecaster, frames = inputs_of(folder, weather), Forecaster(), []
    calendar, sites = inputs.calendar, inputs.sites
    check_days_exist(calendar, days[0], days[-1])
    if sites.is_empty():
        raise InputError(f"nobody in {folder.members.name} produces")
    if len(sites) * len(days) * 86_400 // calendar.step > MAX_ROWS:
        raise InputError(f"that is more than {MAX_ROWS:,} forecasts; choose fewer days with --from and --to")
    for done, day in enumerate(days):
        progress(done, len(days), f"Forecasting {day}")
        forecast = forecaster.forecast(inputs, day, known_by=calendar.gate_of(calendar.start_of(day)))
        present = sites.filter((pl.col("joined") <= day).fill_null(True), (pl.col("left") >= day).fill_null(True))
        frames.append(
            forecast_rows(calendar, day, sites, forecast).join(present, "member", "semi", maintain_order="left")
        )
    rows = pl.concat(frames)
    numbered = rows.select(pl.int_range(2, pl.len() + 2).alias("line"), "member", "period_start", *VALUE_COLUMNS)
    table = Table("forecasts", HOUSE, numbered.with_columns(issued_at=pl.lit(None, pl.Int64)))
    unknown = sites["member"].filter(pl.Series(forecast.technologies, dtype=pl.String).is_null())
    return replace(table, warnings=tuple(_warnings(folder, weather, rows, unknown)))


def inputs_of(folder: Folder, weather: Table | None) -> Inputs:
    """A reading that does not say when it came is known from its period's metering deadline."""
    calendar, rows = Calendar.of(folder.settings), weather.rows if weather else _NO_WEATHER.to_frame()
    is_shared = not rows.is_empty() and not rows["member"].count()
    sites = folder.members.rows.filter(pl.col("capacity_kw") > 0)
    sites = sites.with_columns(place=pl.lit("") if is_shared else pl.col("member"))
    readings = folder.readings.rows.filter(
        pl.col("stored_kwh").is_null(), ~pl.col("estimated").fill_null(False), ~is_stopped(folder)
    )
    end, wait = pl.col("period_start") + calendar.step, 60 * calendar.deadline_minutes
    readings = readings.sort("line").join(sites.select("member", "capacity_kw"), on="member", maintain_order="left")
    readings = readings.select(
        "member",
        "period_start",
        share=pl.col("energy_kwh") / (pl.col("capacity_kw") * calendar.hours),
        known_at=pl.max_horizontal(pl.col("received_at").fill_null(end + wait), end),
    )
    rows = rows.with_columns(pl.col("member").fill_null("")).rename({"member": "place"})
    return Inputs(calendar, sites, readings.filter(pl.col("share") <= READING_LIMIT), rows)


def _warnings(folder: Folder, weather: Table | None, rows: pl.DataFrame, unknown: pl.Series) -> Iterator[str]:
    if weather:
        yield from (f"{weather.name}: {warning}" for warning in weather.warnings)
        named = weather.rows["member"].drop_nulls().unique(maintain_order=True)
        if len(strangers := named.filter(~named.is_in(folder.members.rows["member"].implode()))):
            yield f"{weather.name}: {folder.members.name} does not list {listing(strangers, most=3)}"
    if len(without := rows.filter(~pl.col("from_weather"))):
        members = listing(without["member"].unique(maintain_order=True), most=3)
        yield f"for want of weather, {len(without):,} of {len(rows):,} forecasts come from past output alone: {members}"
    if len(unknown):
        yield f"{folder.members.name}: give the technology, wind or solar, of {listing(unknown, most=3)}"
