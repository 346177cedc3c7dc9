"""The steps from a sheet to a table of forecasts, readings, prices or offers."""

from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.publishers import recognise
from fairwatt.files.series.choosing import Choices, choose
from fairwatt.files.series.energy import energy_sources
from fairwatt.files.series.labels import only_member
from fairwatt.files.series.prices import price_sources
from fairwatt.files.series.regrid import add_periods, own_step, regrid
from fairwatt.files.series.repeats import add_parts, settle_repeats
from fairwatt.files.series.rows import DEVICE, add_part, energy_columns, probe, timed_rows, valued_rows
from fairwatt.files.series.sources import Sources
from fairwatt.files.series.unfolding import unfold_days
from fairwatt.files.sheets.header import total_pattern
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import KNOWN_AT, REJECTED, SCHEMAS, Table
from fairwatt.files.times.finding import TIME_ROLES, find_timing
from fairwatt.files.unused_columns import note_unused
from fairwatt.files.values.judging import judge_readings
from fairwatt.files.values.meters import match_meters, own_meter_only
from fairwatt.rules.periods import Calendar

_OUTAGES = ("unavailable", "unknown")


def read_series(job: Job, sheet: Sheet) -> Table:
    sheet, choices = choose(job, recognise(job, _without_totals(job, sheet)))
    sheet = unfold_days(job, sheet, choices)
    sheet, sources = _sources(job, sheet, choices)
    timing = find_timing(job, sheet)
    job.whole.agreed("the zone of their times", [column.title for column in timing.columns])
    note_unused(job, sheet, [*timing.columns, *sources.units])
    probe(job, sheet, sources)
    rows, parts = add_part(sheet, sources, choices, valued_rows(job, sheet, sources))
    rows = match_meters(job, timed_rows(job, sheet, sources, timing, rows), sources)
    step = job.step or own_step(job, rows.filter(pl.col("problem").is_null())["length"])
    rows = add_periods(rows, Calendar(job.settings.timezone, step // 60))
    rows, bad = _split(rows)
    rows = settle_repeats(job, sheet, rows, sources.fields)
    if parts > 1:
        rows = add_parts(rows, sources.fields, parts)
    rows, unfit = _split(regrid(job, sheet, rows, sources.fields, step))
    rows, rejected = _finished(job, rows, pl.concat([bad, unfit]), sources.fields)
    if job.kind == "readings":
        judge_readings(job, rows, energy_columns(sources), step)
    return job.table(rows, rejected, period_minutes=step // 60)


def _without_totals(job: Job, sheet: Sheet) -> Sheet:
    """Drops any of the last three rows that is labelled as a total and has no time."""
    tail = sheet.cells.tail(3)
    labelled = pl.any_horizontal(pl.col(column.key).str.contains(total_pattern()) for column in sheet.columns[:20])
    timed = pl.any_horizontal(False, *(pl.col(c.key).str.contains(r"\d") for c in sheet.having(*TIME_ROLES)))
    lines = tail.filter(labelled, ~timed.fill_null(False))["line"].to_list()
    if lines:
        job.warnings.append(f"line {lines[0]} is a total, and is left out")
    return sheet.where(~pl.col("line").is_in(lines)) if lines else sheet


def _sources(job: Job, sheet: Sheet, choices: Choices) -> tuple[Sheet, Sources]:
    timing = find_timing(job, sheet)
    if job.kind == "prices":
        return price_sources(job, sheet, timing, choices)
    sources = energy_sources(job, sheet, timing, choices)
    sheet = only_member(job, own_meter_only(job, sheet, sources), sources)
    return _without_outages(sheet, sources) if job.options.values == "register" else sheet, sources


def _without_outages(sheet: Sheet, sources: Sources) -> Sheet:
    """Blanks the words that a home's logger writes while it cannot reach the meter."""
    cells = pl.col([column.key for column in energy_columns(sources)])
    if not sheet.cells.select(pl.any_horizontal(cells.is_in(_OUTAGES)).any()).item():
        return sheet
    return replace(sheet, cells=sheet.cells.with_columns(pl.when(~cells.is_in(_OUTAGES)).then(cells)))


def _split(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    bad = rows.drop_nulls("problem").select("line", "member", "period_start", reason="problem")
    return rows.filter(pl.col("problem").is_null()) if len(bad) else rows, bad


def _finished(job: Job, rows: pl.DataFrame, bad: pl.DataFrame, fields: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table's rows, and those that are rejected."""
    schema = SCHEMAS[job.kind] | dict.fromkeys(fields, pl.Float64())
    if "stored_kwh" in fields:
        rows, bad = (frame.with_columns(pl.col("member").str.strip_suffix(DEVICE)) for frame in (rows, bad))
    rows = rows.rename({"known_at": KNOWN_AT[job.kind]})
    rows = rows.select(pl.col(n).cast(t) if n in rows.columns else pl.lit(None, t).alias(n) for n, t in schema.items())
    if not (rows["period_start"].is_sorted() and rows["line"].is_sorted()):
        rows = rows.sort("period_start", "line", maintain_order=True)
    rejected = bad.sort("line", "member", "period_start").with_columns(file=pl.lit(job.name)).select(REJECTED.names())
    return rows, rejected.cast(REJECTED)
