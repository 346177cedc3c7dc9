"""Gives each row its start and length, from timestamps that may mark either its start or its end."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.series.spacing import evidence_for, infer_lengths
from fairwatt.files.times.finding import Timing
from fairwatt.files.times.locating import Located
from fairwatt.files.times.zones import DAY, HOUR


def add_starts(job: Job, rows: pl.DataFrame, timing: Timing, located: Located, *, is_plain: bool) -> pl.DataFrame:
    """Adds each row's `start`, and its `length` where the file states none.

    `is_plain` is true unless the file comes from a publisher whose timestamps are known to be starts.
    """
    marks = located.marks or "start"
    lacks_length = rows["length"].is_null() & rows["instant"].is_not_null() & ~rows["blank"]
    if timing.end is None and job.whole.has("rows without a length", lacks_length.any()):
        rows = rows.with_columns(pl.col("length").fill_null(_inferred(job, rows, timing, marks)))
    if located.marks is None and is_plain:
        _refuse_likely_ends(job, rows, timing, located)
    instant = pl.col("instant")
    rows = rows.with_columns(start=instant - pl.col("length") if marks == "end" else instant)
    _describe(job, rows, timing, located)
    return rows.drop("instant")


def time_register(job: Job, rows: pl.DataFrame, timing: Timing, located: Located) -> pl.DataFrame:
    """Sets each `instant` to when the register had that value. A row that is named by its start has it at its end."""
    if located.marks != "start":
        job.understood["time"] = f"{timing.titles}, when the register had each value"
        return rows
    rows = add_starts(job, rows, timing, located, is_plain=False)
    job.understood["time"] += "; the register had each value at the row's end"
    return rows.with_columns(instant=pl.col("start") + pl.col("length")).drop("start")


def _inferred(job: Job, rows: pl.DataFrame, timing: Timing, marks: str) -> pl.Series:
    is_level = job.kind == "prices" or bool(rows["power"].all())
    is_ours = timing.columns[0].name == "period start"
    evidence = evidence_for(is_level=is_level, is_ours=is_ours, is_metered=job.kind == "readings")
    # A row that is timed by its end reaches back to the timestamp before it, so the times are negated.
    points = rows.select("member", instant=pl.col("instant") * (-1 if marks == "end" else 1))
    lengths = infer_lengths(points, job.step, evidence, job.whole)
    if lengths.count() == 0:
        raise job.question("the stamps do not show how long a period is", option="--period-minutes")
    return lengths


def _refuse_likely_ends(job: Job, rows: pl.DataFrame, timing: Timing, located: Located) -> None:
    """Asks which end of a period the timestamps mark, if they look like ends.

    Ends typically run from one period after midnight up to midnight.
    """
    timed = job.whole.values("instants and lengths", rows.select("instant", "length").drop_nulls())
    walls = job.whole.values("times as written", located.rows.select("wall").drop_nulls())["wall"]
    if timed["instant"].n_unique() < 2:
        return
    first, length = timed.row(timed["instant"].arg_min() or 0)
    if timed.filter(instant=first)["length"].n_unique() > 1:
        job.whole.needed("its first rows differ in length")
    edges = (first, timed["instant"].top_k(1)[0])
    written = [wall % DAY for wall in walls.sort().gather([0, -1])]
    clocks = (datetime.fromtimestamp(edge, ZoneInfo(job.settings.timezone)) for edge in edges)
    local = [clock.hour * HOUR + clock.minute * 60 for clock in clocks]
    if written[0] and ([length, 0] in (written, local) or (job.options.importing and written[0] == length)):
        problem = f"the times in {timing.titles} begin one period after midnight, so they may mark the ends of periods"
        edit = "title the column period_start or period_end"
        raise job.question(problem, option="--stamp end or --stamp start", edit=edit)


def _describe(job: Job, rows: pl.DataFrame, timing: Timing, located: Located) -> None:
    if timing.number is not None:
        form = "a date and a period number"
    elif timing.end is not None:
        form = "from and to"
    else:
        form = f"the {located.marks} of each row" if located.marks else "taken as the start of each row"
    lengths = rows.filter(~pl.col("blank"), pl.col("problem").is_null())["length"].drop_nulls().unique().sort().head(5)
    minutes = " and ".join(f"{60 * length / HOUR:g}" for length in lengths)
    job.understood["time"] = f"{timing.titles}, {form}" + (f"; {minutes} minutes a row" if minutes else "")
