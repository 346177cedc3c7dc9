"""Judges each producer's readings as a whole: their sign, their size, and the hours in which they come."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.files.values.doubts import Remedy, advice, doubt, whose
from fairwatt.files.values.hours import judge_hours
from fairwatt.files.values.output import Output
from fairwatt.files.values.plants import SOLAR
from fairwatt.files.vocabulary import Column
from fairwatt.rules.arrays import Bools
from fairwatt.rules.inputs import READING_LIMIT

FEWEST_ROWS = 3  # Fewer are single bad rows, which are rejected or counted as zero one by one.
_STANDBY = 0.05  # A plant at rest draws less than this share of its capacity.
_SIGNS = (
    Remedy("sign", "negative", "to turn the sign, if the file counts production as negative"),
    Remedy("sign", "positive", "if they are right as they stand"),
)


def judge_readings(job: Job, rows: pl.DataFrame, columns: list[Column], step: int) -> None:
    """`rows` are those of the finished table. Raises DoubtError, or adds warnings to the job."""
    rows = rows.lazy().filter(pl.col("stored_kwh").is_null()).select("member", "period_start", "energy_kwh").collect()
    if len(rows := rows.drop_nulls()) < FEWEST_ROWS:
        return
    output = Output(job, rows, step, is_solar=all(column.mentions(SOLAR) for column in columns))
    if job.options.sign is None:
        _judge_sign(job, output)
    if job.options.scale != 1:
        _refuse_too_large(job, output)
        _judge_too_small(job, output, step)
    if not job.options.any_hours:
        judge_hours(job, output)


def _judge_sign(job: Job, output: Output) -> None:
    kwh = output.kwh
    if not (kwh < 0).any():
        return
    drawn, fed = output.total(np.maximum(-kwh, 0)), output.total(np.maximum(kwh, 0))
    is_negative = (output.total(kwh < 0) >= FEWEST_ROWS) & (drawn > 20 * fed) & ~output.has_storage
    beyond_standby = output.total(kwh < -_STANDBY * output.full_kwh[output.member]) >= 2
    # Without a capacity, an idle turbine is told from a turned sign only by the company that it keeps.
    is_turned = is_negative & np.where(np.isnan(output.full_kwh), drawn > _STANDBY * fed.max(), beyond_standby)
    if members := output.named(is_turned):
        what = "no reading is above zero" if fed[is_turned][0] == 0 else "hardly any reading is above zero"
        raise doubt(job, f"among {whose(members)}, {what}", *_SIGNS)
    noon, night = output.mean_in("noon"), output.mean_in("night")
    is_inverted = (output.days >= 2) & (night >= 0) & (noon < -night) & (drawn > fed / 2) & ~output.has_storage
    if output.knows_the_hour and (members := output.named(is_inverted & (beyond_standby | np.isnan(output.full_kwh)))):
        job.warnings.append(f"{whose(members)} are below zero at noon, and not at night; {advice(job, *_SIGNS)}")


def _refuse_too_large(job: Job, output: Output) -> None:
    """Rejecting only the rows above the capacity would pay the others, which are just as wrong."""
    limit_kwh = READING_LIMIT * output.full_kwh
    over, positive = output.total(output.kwh > limit_kwh[output.member] + 0.0005), output.total(output.kwh > 0)
    if not (members := output.named(is_large := (over >= FEWEST_ROWS) & (5 * over >= positive))):
        return
    first = int(np.argmax(is_large))
    peak_kwh, full_kwh = output.peak_kwh[first], output.full_kwh[first]
    problem = (
        f"{whose(members)} reach {peak_kwh:,.10g} kWh, and {over[first]:,.0f} of them are far above the "
        f"{full_kwh:,.10g} kWh that its capacity allows in one period. Check the unit and the capacity"
    )
    fits_if_scaled = 20 * full_kwh < peak_kwh <= 1000 * limit_kwh[first]
    is_level = output.kwh[output.member == first].min() > peak_kwh / 2
    raise doubt(job, problem, *_remedies_for_size(job, fits_if_scaled=fits_if_scaled, is_level=is_level))


def _remedies_for_size(job: Job, *, fits_if_scaled: bool, is_level: bool) -> Iterator[Remedy]:
    if job.options.scale is not None:
        yield Remedy("scale", 1, "to take the values as they are written")
        return
    if job.options.values is None and (is_level or not fits_if_scaled):
        yield Remedy("values", "register", "if they are running totals")
    if fits_if_scaled:
        yield Remedy("scale", 0.001, "if they are a thousand times too large")
    yield Remedy("scale", 1, "to have only those rows rejected")


def _judge_too_small(job: Job, output: Output, step: int) -> None:
    """A calm or snowy day can be this small too, so one member among others stops a file only after days of it."""
    share = 1000 * output.peak_kwh / output.full_kwh
    is_small: Bools = (share >= 0.05) & (share <= READING_LIMIT) & ~output.has_storage
    if not is_small.any():
        return
    rows = pl.DataFrame({"member": output.member, "kwh": output.kwh}).filter(is_small[output.member])
    is_small &= np.bincount(rows.unique()["member"].to_numpy(), minlength=len(is_small)) >= 6
    seconds, is_everyone = output.total(None) * step, (is_small | ~(share > 0)).all()
    is_sure = is_small & (seconds >= (20 * HOUR if is_everyone else 7 * DAY))
    remedies = [Remedy("scale", 1, "if they are right as they are written")]
    if job.options.scale is None:
        remedies.insert(0, Remedy("scale", 1000, "if they are a thousand times too small"))
    problem = "never pass about a thousandth of what the capacity allows"
    if members := output.named(is_sure):
        raise doubt(job, f"{whose(members)} {problem}", *remedies)
    if members := output.named(is_small & (seconds >= (4 * HOUR if is_everyone else 2 * DAY))):
        job.warnings.append(f"{whose(members)} {problem}; {advice(job, *remedies)}")
