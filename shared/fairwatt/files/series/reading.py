"""The steps from a sheet to a table of forecasts, readings, prices or offers."""

from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.publishers import recognise
from fairwatt.files.reading_columns import holding
from fairwatt.files.series.choosing import Choices, choose
from fairwatt.files.series.energy import energy_sources
from fairwatt.files.series.labels import add_members, add_quality, add_tags, only_member
from fairwatt.files.series.placing import add_starts, time_register
from fairwatt.files.series.prices import price_sources
from fairwatt.files.series.regrid import add_periods, own_step, regrid
from fairwatt.files.series.repeats import add_parts, settle_repeats
from fairwatt.files.series.sources import Sources, read_values
from fairwatt.files.series.unfolding import unfold_days
from fairwatt.files.sheets.header import TOTAL
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import KNOWN_AT, REJECTED, SCHEMAS, Table
from fairwatt.files.times.finding import TIME_ROLES, Timing, find_timing
from fairwatt.files.times.locating import Located, locate
from fairwatt.files.unused_columns import note_unused
from fairwatt.files.values.differencing import difference_rows
from fairwatt.files.values.judging import judge_readings
from fairwatt.files.values.meters import match_meters, own_meter_only, refuse_strangers
from fairwatt.files.values.running_totals import refuse_running_totals
from fairwatt.files.vocabulary import Column
from fairwatt.rules.periods import Calendar

# Added to a member's id while a file is read, to keep its device's rows apart from its production. No real id ends like
# this.
_DEVICE = "\0"


def read_series(job: Job, sheet: Sheet) -> Table:
    sheet, choices = choose(job, recognise(job, _without_totals(job, sheet)))
    sheet = unfold_days(job, sheet, choices)
    sheet, sources = _sources(job, sheet, choices)
    timing = find_timing(job, sheet)
    note_unused(job, sheet, [*timing.columns, *sources.units])
    rows, parts = _add_part(sheet, sources, choices, _valued_rows(job, sheet, sources))
    rows = match_meters(job, _timed_rows(job, sheet, sources, timing, rows), sources)
    step = job.step or own_step(job, rows.filter(pl.col("problem").is_null())["length"])
    rows = add_periods(rows, Calendar(job.settings.timezone, step // 60))
    rows, bad = _split(rows)
    rows = settle_repeats(job, sheet, rows, sources.fields)
    if parts > 1:
        rows = add_parts(rows, sources.fields, parts)
    rows, unfit = _split(regrid(job, sheet, rows, sources.fields, step))
    rows, rejected = _finished(job, rows, pl.concat([bad, unfit]), sources.fields)
    if job.kind == "readings":
        judge_readings(job, rows, _energy_columns(sources), step)
    return job.table(rows, rejected, period_minutes=step // 60)


def _without_totals(job: Job, sheet: Sheet) -> Sheet:
    """Drops any of the last three rows that is labelled as a total and has no time."""
    tail = sheet.cells.tail(3)
    labelled = pl.any_horizontal(pl.col(column.key).str.contains(TOTAL) for column in sheet.columns[:20])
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


def _energy_columns(sources: Sources) -> list[Column]:
    return [block["energy_kwh"] for block in sources.blocks]


def _without_outages(sheet: Sheet, sources: Sources) -> Sheet:
    """Blanks the words that a home's logger writes while it cannot reach the meter."""
    cells = (pl.col(column.key) for column in _energy_columns(sources))
    known = (pl.when(~cell.is_in(("unavailable", "unknown"))).then(cell) for cell in cells)
    return replace(sheet, cells=sheet.cells.with_columns(known))


def _valued_rows(job: Job, sheet: Sheet, sources: Sources) -> pl.DataFrame:
    """Makes a row, with its member and values, for each row of the sheet in each block of `sources`."""
    values = pl.col(name for name in sources.fields if name not in holding("level", "energy"))
    rows = read_values(job, sheet, sources).with_columns(
        blank=pl.all_horizontal(values.is_null()) & pl.col("problem").is_null(),
        zero=pl.all_horizontal(values.fill_null(0) == 0),
        estimated=False,
    )
    if (factor := (job.options.scale or 1) * (-1 if job.options.sign == "negative" else 1)) != 1:
        job.understood["scale"] = f"every value times {factor:g}"
        scaled = (pl.col("energy_kwh") * factor).round(9)
        rows = rows.with_columns(energy_kwh=pl.when(scaled == 0).then(0.0).otherwise(scaled))  # Never minus zero.
    if job.kind == "readings":
        rows = add_tags(sheet, add_quality(sheet, rows, len(sources.blocks)), len(sources.blocks))
    rows = add_members(job, sheet, sources, rows)
    refuse_strangers(job, rows["member"])
    if "stored_kwh" not in sources.fields:
        return rows
    member = pl.col("member")
    return rows.with_columns(pl.when(pl.col("stored_kwh").is_null()).then(member).otherwise(member + _DEVICE))


def _timed_rows(job: Job, sheet: Sheet, sources: Sources, timing: Timing, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `start` and `length`, and drops blank rows."""
    rows, located = _located_rows(job, sheet, timing, rows, copies=len(sources.blocks))
    if job.options.values == "register":
        return difference_rows(job, _without_blanks(time_register(job, rows, timing, located)))
    if job.kind == "readings" and job.options.values is None:
        refuse_running_totals(job, rows, _energy_columns(sources))
    return _without_blanks(add_starts(job, rows, timing, located, is_plain=sheet.publisher is None))


def _located_rows(
    job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame, *, copies: int
) -> tuple[pl.DataFrame, Located]:
    """Adds each row's `instant`. The blocks share their times, which are read once."""
    content = rows.select("blank", "zero")
    if copies > 1:
        place = pl.int_range(pl.len()).alias("place") % len(sheet.cells)
        content = content.group_by(place, maintain_order=True).agg(pl.col("blank", "zero").all()).drop("place")
    located = locate(job, sheet, timing, sheet.cells.select("line", "problem").hstack(content))
    times = pl.concat([located.rows] * copies)
    rows = rows.drop("zero").with_columns(
        *times.select("line", "instant", "length", "known_at"),
        problem=times["problem"].fill_null(rows["problem"]),
        blank=rows["blank"] | times["blank"],
    )
    return rows, located


def _add_part(sheet: Sheet, sources: Sources, choices: Choices, rows: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """Marks each row's `part`, and returns the number of parts too.

    Columns or labels that were chosen together for one member are parts, which are added up later.
    """
    summed = {c: labels for c, labels in choices.kept.items() if len(labels) > 1 and c.role not in ("member", "meter")}
    parts = 1 if sources.members else len(sources.blocks)
    if summed and rows["member"].count():
        labels = pl.concat([sheet.cells.select(column.key for column in summed)] * len(sources.blocks))
        parts *= labels.n_unique()
        rows = rows.with_columns(part=labels.with_columns(rows["block"]).hash_rows())
    elif parts > 1:
        rows = rows.with_columns(part="block")
    return rows, parts


def _without_blanks(rows: pl.DataFrame) -> pl.DataFrame:
    if rows["blank"].any():
        # A blank value is no mistake, but a row that is wrong in some other way is reported once.
        rows = rows.filter(~pl.col("blank") | (pl.col("problem").is_not_null() & (pl.col("block") == 0)))
    return rows.drop("blank", "block")


def _split(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    bad = rows.drop_nulls("problem").select("line", "member", "period_start", reason="problem")
    return rows.filter(pl.col("problem").is_null()) if len(bad) else rows, bad


def _finished(job: Job, rows: pl.DataFrame, bad: pl.DataFrame, fields: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table's rows, and those that are rejected."""
    schema = SCHEMAS[job.kind] | dict.fromkeys(fields, pl.Float64())
    if "stored_kwh" in fields:
        rows, bad = (frame.with_columns(pl.col("member").str.strip_suffix(_DEVICE)) for frame in (rows, bad))
    rows = rows.rename({"known_at": KNOWN_AT[job.kind]})
    rows = rows.select(pl.col(n).cast(t) if n in rows.columns else pl.lit(None, t).alias(n) for n, t in schema.items())
    if not (rows["period_start"].is_sorted() and rows["line"].is_sorted()):
        rows = rows.sort("period_start", "line", maintain_order=True)
    rejected = bad.sort("line", "member", "period_start").with_columns(file=pl.lit(job.name)).select(REJECTED.names())
    return rows, rejected.cast(REJECTED)
