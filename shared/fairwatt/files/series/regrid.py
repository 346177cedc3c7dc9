"""Puts rows on the cooperative's periods.

Shorter rows are combined, and a longer row of price or power is repeated for each period in it.
"""

import polars as pl

from fairwatt.files.job import Job, flag
from fairwatt.files.reading_columns import holding
from fairwatt.files.series.repeats import two_series
from fairwatt.files.series.tags import combined_tags, tag_counts
from fairwatt.files.sheets.counting import limits_of
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.files.values.doubts import Remedy, advice
from fairwatt.rules.periods import Calendar

PERIOD_LENGTHS = (300, 900, 1800, HOUR)
_start, _length, _period = pl.col("start"), pl.col("length"), pl.col("period_start")
_fine = pl.col("problem").is_null()


def own_step(job: Job, lengths: pl.Series) -> int:
    """Chooses the period length, in seconds, that keeps the most detail.

    A price can be repeated over shorter periods, but energy can only be summed into longer ones.
    """
    found = lengths.drop_nulls().unique().to_list() or [HOUR]
    if job.kind == "prices":
        found = [min(found)]
    return next((step for step in PERIOD_LENGTHS if all(step % length == 0 for length in found)), HOUR)


def add_periods(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Adds the `period_start` of the period in which each row starts."""
    days = (rows["start"] // DAY).drop_nulls().unique()
    phases = {calendar.start_of(calendar.day_of((day + end) * DAY)) % calendar.step for day in days for end in (0, 1)}
    if len(phases) <= 1:
        return rows.with_columns(period_start=_start - (_start - max(phases, default=0)) % calendar.step)
    starts = rows["start"].drop_nulls().unique()
    return rows.with_columns(
        period_start=_start.replace_strict(starts, [*map(calendar.period_at, starts)], default=None)
    )


def regrid(job: Job, sheet: Sheet, rows: pl.DataFrame, fields: list[str], step: int) -> pl.DataFrame:
    exact = (_length == step) & (_start == _period)
    if not job.whole.has("rows to regrid", rows.select(~exact.all() | pl.col("power").any()).item()):
        return rows
    rows = _refuse_misfits(job, rows, step)
    rows = _refuse_overlaps(job, sheet, rows)
    amounts = [name for name in fields if name not in holding("level")]
    hours = pl.min_horizontal(_length, step) / HOUR
    rows = rows.with_columns(pl.when("power").then((pl.col(n) * hours).round(9)).otherwise(n).alias(n) for n in amounts)
    rest = rows.filter(~_fine | (_length == step))
    coarser = _spread(job, rows.filter(_fine, _length > step), step)
    finer = _gather(job, rows.filter(_fine, _length < step), fields, step)
    return pl.concat([rest, coarser, finer], how="diagonal")


def _refuse_misfits(job: Job, rows: pl.DataFrame, step: int) -> pl.DataFrame:
    inside = (step % _length == 0) & ((_start - _period) % _length == 0)
    over = (_length % step == 0) & (_start == _period)
    minutes = (_length / 60).cast(pl.String).str.strip_suffix(".0")
    periods = f"the {step // 60}-minute periods, which count from midnight in the cooperative's time zone"
    problem = pl.format(f"the {{}} minutes from this time do not line up with {periods}", minutes)
    rows = flag(rows, ~(inside | over), problem)
    if job.kind != "prices":
        problem = pl.format(
            f"the energy of {{}} minutes cannot be split into {step // 60}-minute periods; "
            "give a row a period, blank where the value is missing",
            minutes,
        )
        rows = flag(rows, (_length > step) & ~pl.col("power"), problem)
    if job.whole.has("rows that fit", rows["problem"].has_nulls()) or rows.is_empty():
        return rows
    job.whole.needed("none of its rows fits the periods")
    if len(rows) > 2:
        line, reason = rows.sort("line").select("line", "problem").row(0)
        may_be_totals = job.kind == "readings" and job.options.values is None and not rows["power"].any()
        remedy = f"; {advice(job, Remedy('values', 'register', 'if they are running totals'))}" if may_be_totals else ""
        raise job.error(f"{reason}; no row of the file fits the periods{remedy}", line=line)
    return rows


def _refuse_overlaps(job: Job, sheet: Sheet, rows: pl.DataFrame) -> pl.DataFrame:
    fine = rows.filter(_fine)
    if len(job.whole.values("grids", fine.select(_length, phase=_start % _length).unique())) < 2:
        return rows
    series = ["member", "known_at"]
    fine = fine.sort(*series, "start").with_columns(reach=(_start + _length).cum_max().shift().over(series))
    overlaps = fine.select((_start < pl.col("reach")).fill_null(False)).to_series()
    if job.kind == "prices" and overlaps.any():
        place = overlaps.arg_true()[0]
        raise two_series(job, sheet, fine["line"][place - 1 : place + 1].to_list(), fine["start"][place])
    fine = flag(fine, overlaps, "the row's time overlaps that of a longer row").drop("reach")
    return pl.concat([fine, rows.filter(~_fine)])


def _spread(job: Job, rows: pl.DataFrame, step: int) -> pl.DataFrame:
    if rows.is_empty():
        return rows
    check_expansion(job, rows, step)
    job.warnings.append(f"{len(rows):,} rows are longer than a period, and each holds for all the periods in it")
    periods = rows.with_columns(period_start=pl.int_ranges(_start, _start + _length, step), estimated=True)
    unknown_levels = (pl.lit(None, pl.Float64).alias(name) for name in holding("level") if name in rows.columns)
    return periods.with_columns(unknown_levels).explode("period_start")


def check_expansion(job: Job, rows: pl.DataFrame, step: int) -> None:
    """Counts the values that rows of any `length` stand for, and the periods that they cover, before any is made."""
    limits = limits_of(job)
    fields = max(len([name for name in rows.columns if name.endswith("_kwh")]), 1)
    values = int(rows["length"].sum()) // step
    reach = (_start + _length).cum_max()
    covered = rows.sort("start").select((reach - pl.max_horizontal(_start, reach.shift())).sum()).item() // step
    for count, limit, what in (
        (covered, limits.periods, "periods"),
        (values, limits.rows, "rows of one period"),
        (values * fields, limits.cells, "values"),
    ):
        if count > limit:
            problem = f"its {len(rows):,} rows stand for {count:,} {what}, and at most {limit:,} are allowed"
            raise job.error(f"{problem}; check the rows' starts and ends, or split the file")


def _gather(job: Job, parts: pl.DataFrame, fields: list[str], step: int) -> pl.DataFrame:
    """Combines rows that are shorter than a period.

    A period gets one row for each time at which all its parts were known. Parts that never made up a whole period get a
    `problem`.
    """
    if parts.is_empty():
        return parts
    group = ["member", "period_start"]
    totals = _running_totals(job, parts, fields, step)
    known = (pl.when(pl.col(f"{name} seconds") == step).then(pl.col(name).round(9)) for name in fields)
    whole = totals.select(*group, "known_at", "line", *known, **combined_tags(parts))
    optional = holding("level", "energy")
    whole = whole.filter(pl.any_horizontal(pl.col(name).is_not_null() for name in fields if name not in optional))
    latest = whole.group_by(group).agg(whole_at=pl.col("known_at").fill_null(0).max())
    unused = parts.join(latest, on=group, how="left", nulls_equal=True)
    unused = unused.filter(pl.col("known_at").fill_null(0) > pl.col("whole_at").fill_null(-1)).drop("whole_at")
    reason = f"the file covers only part of this {step // 60}-minute period, so the period counts as missing"
    return pl.concat([whole, unused.with_columns(problem=pl.lit(reason))], how="diagonal")


def _running_totals(job: Job, parts: pl.DataFrame, fields: list[str], step: int) -> pl.DataFrame:
    """Each period's sums, and the seconds that they cover, after each delivery of its parts."""
    sums = tag_counts(parts)
    for name in fields:
        is_level = name in holding("level")
        seconds = pl.when(_start + _length == _period + step).then(step).otherwise(0) if is_level else _length
        weight = seconds / step if job.kind == "prices" or is_level else pl.lit(1)
        sums |= {
            name: pl.col(name).fill_null(0) * weight,
            f"{name} seconds": pl.col(name).is_not_null() * seconds,
        }
    group, names = ["member", "period_start"], list(sums)
    parts = parts.with_columns(**sums)
    if not job.whole.has("parts that say when they came", parts["known_at"].count()):
        return parts.group_by(*group, "known_at").agg(pl.col("line").min(), pl.col(names).sum())
    # A correction adds the difference from the part that it replaces.
    replaces = pl.col("member").eq_missing(pl.col("member").shift()) & _start.eq_missing(_start.shift())
    changes = (pl.col(name) - pl.when(replaces).then(pl.col(name).shift()).otherwise(0) for name in names)
    parts = parts.sort("member", "start", "known_at").with_columns(changes)
    totals = parts.group_by(*group, "known_at").agg(pl.col("line").min(), pl.col(names).sum())
    return totals.sort(*group, "known_at").with_columns(pl.col(names).cum_sum().over(group))
