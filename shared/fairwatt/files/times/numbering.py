"""Rows that are named by a date and the number of a period in it."""

from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job, flag, quote, quote_cell
from fairwatt.files.publishers import period_length_of
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import Timing
from fairwatt.files.times.lengths import stated_lengths
from fairwatt.files.times.zones import DAY, HOUR, Zone, instants

_LENGTHS = (3600, 1800, 900, 300)


def _whole(text: pl.Series) -> pl.Series:
    return text.str.extract(r"^([0-9]{1,4})(?:[.,]0+)?$").cast(pl.Int64)


def clock_hours(job: Job, timing: Timing) -> Timing:
    """Hours from 0 to 23 are times on the clock. Hours from 1 to 24 are periods, counted from midnight."""
    column = timing.columns[-1]
    if timing.number is None or not column.mentions("hours?") or column.role in ("end", "number"):
        return timing
    hours = _whole(timing.number)
    if job.whole.has("hour 0", (hours == 0).any()) or column.role == "start" or job.options.stamp == "start":
        stamp = timing.stamp + " " + hours.cast(pl.String).fill_null(timing.number) + ":00"
        return Timing((timing.columns[0], replace(column, role="start")), stamp)
    if not job.whole.has("hour 24", (hours >= 24).any()) and job.options.stamp is None:
        problem = f"the hours in {quote(column.title)} could count from 0 or from 1"
        raise job.question(problem, option="--stamp start (from 0) or --stamp end", edit="give times instead")
    return timing


def number_periods(job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame, zone: Zone) -> pl.DataFrame:
    """Period 1 starts at local midnight, and the count runs on through a clock change."""
    text = pl.Series(timing.number)
    rows = rows.with_columns(number=_whole(text), midnight=_midnight(rows["wall"], zone))
    length = stated_lengths(sheet)
    is_stated = job.whole.has("stated lengths", length.count())
    rows = rows.with_columns(length=length if is_stated else _period_length(job, sheet, timing, rows))
    rows = rows.with_columns(count=(_midnight(rows["wall"] + DAY, zone) - rows["midnight"]) // rows["length"])
    if (rows["number"] == 0).any() and not (rows["number"] == rows["count"]).any():
        raise job.error(f"{quote(timing.columns[-1].title)} counts from 0; number a day's periods from 1")
    number, count = pl.col("number"), pl.col("count")
    fits = number.is_between(1, count).fill_null(False)
    skipped = ~fits & number.is_between(1, DAY // pl.col("length")) & sheet.has_period_columns
    rows = rows.with_columns(
        instant=pl.when(fits).then(pl.col("midnight") + (number - 1) * pl.col("length")),
        skipped=skipped.fill_null(False),
    )
    padding = pl.col("skipped") | pl.col("blank")
    reason = pl.format("{} has periods 1 to {}, not {}", "text", count, quote_cell(pl.lit(text)))
    rows = flag(rows, ~fits & ~padding, reason.fill_null("the period has no length"))
    return rows.drop("number", "count", "midnight")


def _midnight(wall: pl.Series, zone: Zone) -> pl.Series:
    first = instants(wall, zone)[0]
    return first.fill_null(instants(wall + HOUR, zone)[0]) if first.has_nulls() else first


def _period_length(job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame) -> int:
    column = timing.columns[-1]
    if column.mentions("hours?|he") and not column.mentions("half"):
        return HOUR
    numbers = job.whole.values("numbers of periods", rows.select("wall", "number"))
    highest = numbers.group_by("wall").agg(pl.col("number").max())["number"].drop_nulls()
    whole_days = {n: highest.is_between((DAY - HOUR) // n, (DAY + HOUR) // n).sum() for n in _LENGTHS}
    length = max(whole_days, key=lambda seconds: (whole_days[seconds], -seconds))
    # One day that ends at 24 may be half a day of half-hours.
    shown = whole_days[length] > len(highest) / 2 and (len(highest) > 1 or length <= (job.step or HOUR))
    if found := period_length_of(sheet) or (
        length if shown or (whole_days[length] and sheet.has_period_columns) else job.step
    ):
        return found
    raise job.question(f"the length of a period in {quote(column.title)} is not clear", option="--period-minutes")
