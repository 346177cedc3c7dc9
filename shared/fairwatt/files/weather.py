"""Reads a file of weather forecasts."""

import re
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.events.edge import WEATHER_RANGES
from fairwatt.files.job import Job, flag, listing, quote, quote_cell
from fairwatt.files.numbers import read_numbers, why_unread
from fairwatt.files.options import ReadOptions
from fairwatt.files.sheets.header import clean_text
from fairwatt.files.sheets.opening import open_sheet
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import REJECTED, Table
from fairwatt.files.times.finding import find_timing
from fairwatt.files.times.locating import locate
from fairwatt.files.units import Unit
from fairwatt.files.vocabulary import Column
from fairwatt.settings import Settings

MOST_BAD_SHARE = 0.1
_FIELDS = {re.sub("_", "", name): name for name in WEATHER_RANGES}


class _WeatherJob(Job):
    def question(self, problem: str, *, option: str, edit: str | None = None, line: int | None = None) -> InputError:
        """`fairwatt import` does not take weather, so only an edit can settle a doubt."""
        return self.error(f"{problem}; {edit or 'write each time as 2024-06-01T12:00Z'}", line=line)


def read_weather(source: Path | bytes, *, name: str, settings: Settings) -> Table:
    """The rows have `member`, `period_start`, `issued_at`, and whichever fields the file gives.

    `member` is null in a file that has no such column, and is then for everyone.
    """
    job = _WeatherJob("forecasts", name, settings, ReadOptions())
    sheet = open_sheet(job, source)
    fields, member = _field_columns(job, sheet), sheet.first("member", "meter")
    rows = sheet.cells.select("line", "problem", member=pl.lit(None, pl.String), blank=False, zero=False)
    if member:
        rows = flag(
            rows.with_columns(member=clean_text(sheet.cells[member.key])),
            pl.col("member").is_null(),
            "there is no member",
        )
    numbers = read_numbers(job, sheet, dict.fromkeys(fields.values(), Unit()), ceiling=1600)
    for field, column in fields.items():
        rows = _with_field(job, rows.with_columns(text=sheet.cells[column.key]), field, numbers[column.key])
    rest = sheet.without(*fields.values())
    located = locate(job, rest, timing := find_timing(job, rest), rows.drop("text"))
    if located.marks == "end":
        raise job.error(f"{timing.titles} gives the ends of periods; give their starts, as period_start")
    rows = located.rows.rename({"instant": "period_start", "known_at": "issued_at"})
    bad = rows.drop_nulls("problem").with_columns(file=pl.lit(name), reason="problem").select(REJECTED.names())
    if len(bad) and len(bad) == len(rows):
        raise job.error(f"{bad['reason'][0]}; no row of the file can be used", line=bad["line"][0])
    if len(bad):
        job.warnings.append(
            f"{len(bad):,} of its rows cannot be used. The first is line {bad['line'][0]}: {bad['reason'][0]}"
        )
    kept = rows.filter(pl.col("problem").is_null()).select("member", "period_start", "issued_at", *fields)
    return job.table(kept.cast({"period_start": pl.Int64, "issued_at": pl.Int64}), bad.cast(REJECTED))


def _field_columns(job: Job, sheet: Sheet) -> dict[str, Column]:
    """A title must give the field's unit, since a speed in km/h would be believed."""
    fields: dict[str, Column] = {}
    for column in sheet.columns:
        title = re.sub(r"[\W_]", "", column.title.casefold().replace("²", "2"))
        if (field := _FIELDS.get(title)) and fields.setdefault(field, column) != column:
            raise job.error(f"two columns are titled {field}; keep one")
    if not fields:
        found = listing(column.title for column in sheet.columns)
        raise job.error(f"there is no column of weather (found {found}); give any of {', '.join(WEATHER_RANGES)}")
    if unused := [c.title for c in sheet.columns if c not in fields.values() and c.role in (None, "amount", "price")]:
        job.warnings.append(
            f"not used: {listing(unused, most=6)}; the columns of weather are {', '.join(WEATHER_RANGES)}"
        )
    return fields


def _with_field(job: Job, rows: pl.DataFrame, field: str, values: pl.Series) -> pl.DataFrame:
    """Many values out of range show another unit, which makes the others wrong too."""
    low, high = next(bounds for name, bounds in WEATHER_RANGES.items() if name == field)
    rows = flag(rows, values.is_nan().fill_null(False), f"{field}: " + why_unread(pl.col("text")))
    is_outside = (~values.is_between(low, high) & ~values.is_nan()).fill_null(False)
    if is_outside.sum() > max(MOST_BAD_SHARE * values.count(), 2):
        line, text = rows.filter(is_outside).select("line", "text").row(0)
        raise job.error(
            f"{field} must be from {low} to {high}, and many are like {quote(text)}; check the unit", line=line
        )
    rows = flag(rows, is_outside, f"{field} must be from {low} to {high}, not " + quote_cell(pl.col("text")))
    return rows.with_columns(values.cast(pl.Float32).alias(field))
