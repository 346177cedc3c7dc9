"""Judges each producer's readings as a whole: their sign, their size, and the hours in which they come."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.files.values.doubts import Remedy, advice, doubt, whose
from fairwatt.files.values.hours import judge_hours, knows_the_hour
from fairwatt.files.values.measures import STANDBY, Measures, measure
from fairwatt.files.values.output import Output
from fairwatt.files.values.plants import SOLAR
from fairwatt.files.vocabulary import Column
from fairwatt.rules.inputs import READING_LIMIT

FEWEST_ROWS = 3  # Fewer are single bad rows, which are rejected or counted as zero one by one.
_SIGNS = (
    Remedy("sign", "negative", "to turn the sign, if the file counts production as negative"),
    Remedy("sign", "positive", "if they are right as they stand"),
)


def judge_readings(job: Job, rows: pl.DataFrame, columns: list[Column], step: int) -> None:
    """`rows` are those of the finished table. Raises DoubtError, or adds warnings to the job."""
    rows = rows.lazy().filter(pl.col("stored_kwh").is_null()).select("member", "period_start", "energy_kwh").collect()
    if len(rows := rows.drop_nulls()):
        output = Output(job, rows, step, is_solar=all(column.mentions(SOLAR) for column in columns))
        job.whole.conclude("readings", partial(_judge, job, step), measure(output).frame())


def _judge(job: Job, step: int, measures: pl.DataFrame) -> None:
    each = Measures.of(measures)
    if each.readings.sum() < FEWEST_ROWS:
        return
    if job.options.sign is None:
        _judge_sign(job, each)
    if job.options.scale != 1:
        _refuse_too_large(job, each)
        _judge_too_small(job, each, step)
    if not job.options.any_hours and knows_the_hour(job):
        judge_hours(job, each)


def _judge_sign(job: Job, each: Measures) -> None:
    drawn, fed, is_unknown = each.drawn_kwh, each.fed_kwh, np.isnan(each.full_kwh)
    is_negative = (each.negative_readings >= FEWEST_ROWS) & (drawn > 20 * fed) & ~each.has_storage
    beyond_standby = each.readings_beyond_standby >= 2
    # Without a capacity, an idle turbine is told from a turned sign only by the company that it keeps.
    is_turned = is_negative & np.where(is_unknown, drawn > STANDBY * fed.max(), beyond_standby)
    if members := each.named(is_turned):
        what = "no reading is above zero" if fed[is_turned][0] == 0 else "hardly any reading is above zero"
        raise doubt(job, f"among {whose(members)}, {what}", *_SIGNS)
    noon, night = each.noon_kwh, each.night_kwh
    is_inverted = (each.days >= 2) & (night >= 0) & (noon < -night) & (drawn > fed / 2) & ~each.has_storage
    if knows_the_hour(job) and (members := each.named(is_inverted & (beyond_standby | is_unknown))):
        job.warnings.append(f"{whose(members)} are below zero at noon, and not at night; {advice(job, *_SIGNS)}")


def _refuse_too_large(job: Job, each: Measures) -> None:
    """Rejecting only the rows above the capacity would pay the others, which are just as wrong."""
    over = each.readings_too_large
    if not (members := each.named(is_large := (over >= FEWEST_ROWS) & (5 * over >= each.positive_readings))):
        return
    first = int(np.argmax(is_large))
    peak_kwh, full_kwh = each.peak_kwh[first], each.full_kwh[first]
    problem = (
        f"{whose(members)} reach {peak_kwh:,.10g} kWh, and {over[first]:,.0f} of them are far above the "
        f"{full_kwh:,.10g} kWh that its capacity allows in one period. Check the unit and the capacity"
    )
    fits_if_scaled = 20 * full_kwh < peak_kwh <= 1000 * (READING_LIMIT * full_kwh)
    raise doubt(job, problem, *_remedies_for_size(job, fits_if_scaled=fits_if_scaled, is_level=each.is_level[first]))


def _remedies_for_size(job: Job, *, fits_if_scaled: bool, is_level: bool) -> Iterator[Remedy]:
    if job.options.scale is not None:
        yield Remedy("scale", 1, "to take the values as they are written")
        return
    if job.options.values is None and (is_level or not fits_if_scaled):
        yield Remedy("values", "register", "if they are running totals")
    if fits_if_scaled:
        yield Remedy("scale", 0.001, "if they are a thousand times too large")
    yield Remedy("scale", 1, "to have only those rows rejected")


def _judge_too_small(job: Job, each: Measures, step: int) -> None:
    """A calm or snowy day can be this small too, so one member among others stops a file only after days of it."""
    is_small, seconds = each.is_small, each.readings * step
    is_everyone = (is_small | ~(each.peak_kwh / each.full_kwh > 0)).all()
    is_sure = is_small & (seconds >= (20 * HOUR if is_everyone else 7 * DAY))
    remedies = [Remedy("scale", 1, "if they are right as they are written")]
    if job.options.scale is None:
        remedies.insert(0, Remedy("scale", 1000, "if they are a thousand times too small"))
    problem = "never pass about a thousandth of what the capacity allows"
    if members := each.named(is_sure):
        raise doubt(job, f"{whose(members)} {problem}", *remedies)
    if members := each.named(is_small & (seconds >= (4 * HOUR if is_everyone else 2 * DAY))):
        job.warnings.append(f"{whose(members)} {problem}; {advice(job, *remedies)}")
