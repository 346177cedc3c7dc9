"""Makes a row, with its member, values and time, of each value in a sheet."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job
from fairwatt.files.reading_columns import holding
from fairwatt.files.series.choosing import Choices
from fairwatt.files.series.labels import add_members, add_quality, add_tags
from fairwatt.files.series.placing import add_starts, time_register
from fairwatt.files.series.sources import Sources, read_values
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import REJECTED, refuse_unreadable
from fairwatt.files.times.finding import Timing, find_timing
from fairwatt.files.times.locating import Located, locate
from fairwatt.files.values.differencing import difference_rows
from fairwatt.files.values.meters import refuse_strangers
from fairwatt.files.values.running_totals import refuse_running_totals
from fairwatt.files.vocabulary import Column

# Added to a member's id while a file is read, to keep its device's rows apart from its production. No real id ends like
# this.
DEVICE = "\0"


def valued_rows(job: Job, sheet: Sheet, sources: Sources) -> pl.DataFrame:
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
        rows = add_tags(sheet, add_quality(sheet, rows, len(sources.blocks), job.whole), len(sources.blocks))
    rows = add_members(job, sheet, sources, rows)
    refuse_strangers(job, rows["member"])
    if "stored_kwh" not in sources.fields:
        return rows
    member = pl.col("member")
    return rows.with_columns(pl.when(pl.col("stored_kwh").is_null()).then(member).otherwise(member + DEVICE))


def add_part(sheet: Sheet, sources: Sources, choices: Choices, rows: pl.DataFrame) -> tuple[pl.DataFrame, int]:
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


def timed_rows(job: Job, sheet: Sheet, sources: Sources, timing: Timing, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `start` and `length`, and drops blank rows."""
    rows, located = _located_rows(job, sheet, timing, rows, copies=len(sources.blocks))
    if job.options.values == "register":
        return difference_rows(job, _without_blanks(time_register(job, rows, timing, located)))
    if job.kind == "readings" and job.options.values is None:
        refuse_running_totals(job, rows, energy_columns(sources))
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


def _without_blanks(rows: pl.DataFrame) -> pl.DataFrame:
    if rows["blank"].any():
        # A blank value is no mistake, but a row that is wrong in some other way is reported once.
        rows = rows.filter(~pl.col("blank") | (pl.col("problem").is_not_null() & (pl.col("block") == 0)))
    return rows.drop("blank", "block")


def energy_columns(sources: Sources) -> list[Column]:
    return [block["energy_kwh"] for block in sources.blocks]


def probe(job: Job, sheet: Sheet, sources: Sources) -> None:
    """Stops a large upload whose first rows already hold more errors than it may, before the rest are worked on."""
    most = job.options.max_unreadable
    if most is None or len(sheet.cells) * len(sources.blocks) <= 4 * most:
        return
    head = replace(sheet, cells=sheet.cells.head(5 * most // (4 * len(sources.blocks)) + 1))
    scratch, bad = replace(job, understood=dict(job.understood), warnings=[]), REJECTED.to_frame()
    with suppress(InputError):  # What these rows leave in doubt, the whole file may settle.
        rows = valued_rows(scratch, head, sources)
        rows, _ = _located_rows(scratch, head, find_timing(scratch, head), rows, copies=len(sources.blocks))
        bad = rows.filter(~pl.col("blank")).select("line", reason="problem").drop_nulls()
    refuse_unreadable(job.name, bad, most)
