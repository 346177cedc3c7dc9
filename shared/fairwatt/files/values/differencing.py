"""Turns a file's register values into a row for each period whose energy they give."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from fairwatt.files.job import Job, flag
from fairwatt.files.series.regrid import PERIOD_LENGTHS, add_periods, check_expansion
from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.files.values.doubts import Remedy, doubt, whose
from fairwatt.files.values.plants import facts_about
from fairwatt.rules.arrays import Ints
from fairwatt.rules.inputs import READING_LIMIT
from fairwatt.rules.meter_registers import MAX_REGISTER_KWH, Meter, difference
from fairwatt.rules.periods import Calendar, format_instant

_JUMP = 20  # A rise of this many times a meter's usual large one is another meter's value.
_GAPS = pl.Schema({"member": pl.String(), "count": pl.Int64(), "first": pl.Int64()})
_fine = pl.col("problem").is_null()


def difference_rows(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    """`instant` is when each value held. The result has `start` and `length`, and keeps the rows with a problem."""
    if rows["power"].any() or ("stored_kwh" in rows.columns and rows["stored_kwh"].count()):
        raise job.error("a register counts energy in Wh, kWh or MWh, so it cannot be power or a storage device's flow")
    key: list[str] = [name for name in ("member", "part") if name in rows.columns]
    in_range = pl.col("energy_kwh").is_between(0, MAX_REGISTER_KWH)
    rows = flag(rows, ~in_range, f"a register's value must be from 0 to {MAX_REGISTER_KWH:,.0f} kWh")
    rows = _one_value_an_instant(rows.with_columns(start="instant"), key)
    values = rows.filter(_fine).with_columns(next=pl.col("instant").shift(-1).over(key))
    step = job.step or _own_step((values["next"] - values["instant"]).drop_nulls())
    found = _all_differences(job, _with_spans(job, values, step), key, step)
    if len(values) and not sum(map(len, found)):
        raise job.error(f"no {step // 60}-minute period has a value of the register at or near both of its ends")
    return pl.concat([*found, rows.filter(~_fine)], how="diagonal").select(rows.columns).drop("instant")


def _one_value_an_instant(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """The later of two values for one instant stands."""
    values, same = rows.filter(_fine).sort(*key, "instant", "known_at", "line"), [*key, "instant"]
    values = values.unique([*same, "energy_kwh"], keep="last", maintain_order=True)
    reason = pl.format("line {} gives another value for the same time", pl.col("line").last().over(same))
    return pl.concat([flag(values, ~pl.struct(same).is_last_distinct(), reason), rows.filter(~_fine)])


def _own_step(seconds: pl.Series) -> int:
    """Values on a regular grid keep it, and others get the shortest period that nearly always holds one."""
    usual, long = (seconds.quantile(share, "lower") or HOUR for share in (0.5, 0.9))
    if usual in PERIOD_LENGTHS and (seconds % usual == 0).all():
        return int(usual)
    return next((step for step in PERIOD_LENGTHS[1:] if long <= 1.05 * step), HOUR)


def _with_spans(job: Job, values: pl.DataFrame, step: int) -> pl.DataFrame:
    """Adds the periods that begin from each value to the next, as `period_start` and `until`, and counts them."""
    values = add_periods(values, Calendar(job.settings.timezone, step // 60))
    first = pl.col("period_start") + step * (pl.col("period_start") < pl.col("instant"))
    until = pl.when(pl.col("next") - pl.col("instant") < DAY).then("next").otherwise(first)
    values = values.with_columns(period_start=first, until=until)
    periods = (pl.col("until") - pl.col("period_start") + step - 1) // step
    check_expansion(job, values.select(start="period_start", length=periods * step), step)
    return values


def _all_differences(job: Job, values: pl.DataFrame, key: list[str], step: int) -> list[pl.DataFrame]:
    names = values["member"].unique()
    capacity_kw = dict(facts_about(job, names).select("member", pl.col("capacity_kw").fill_nan(0)).rows())
    found, kinds, gaps = [], Counter[str](), []
    for own in values.filter(pl.len().over(key) > 1).partition_by(key):
        member, at = own["member"][0], own["instant"].to_numpy()
        value_wh = np.rint(own["energy_kwh"].to_numpy() * 1000).astype(np.int64)
        _refuse_readings(job, member, value_wh)
        meter = _meter(at, value_wh, Meter(step=step, most_wh=READING_LIMIT * capacity_kw[member] * step / 3.6))
        periods, unknown = _differences(own, value_wh, meter)
        found.append(periods)
        kinds["a counter that starts again each day" if meter.daily else "a register"] += 1
        gaps += [(member, len(unknown), int(unknown[0]))] if len(unknown) else []
    job.understood["values"] = f"the differences of {' or '.join(kinds) or 'a register'}"
    job.whole.conclude("gaps", partial(_note_gaps, job), pl.DataFrame(gaps, _GAPS, orient="row"))
    return found


def _note_gaps(job: Job, gaps: pl.DataFrame) -> None:
    if len(gaps):
        members, count, first = gaps["member"].to_list(), gaps["count"].sum(), format_instant(gaps["first"][0])
        why = "a value is missing or false there, or the meter was reset or replaced"
        job.warnings.append(f"{whose(members)} leave out {count:,} periods, because {why}; the first is {first}")


def _refuse_readings(job: Job, member: str, value_wh: Ints) -> None:
    """Saved choices may meet a file of another kind, whose rises alone would be paid."""
    values = value_wh[value_wh > 0]
    steps = np.diff(values)
    slips = int(((steps < 0) & (2 * values[1:] > values[:-1])).sum())
    if slips >= 3 and 4 * slips > (steps > 0).sum():
        problem = f"{whose([member])} fall {slips:,} times, which no register does"
        raise doubt(job, problem, Remedy("values", "interval", "if each is the energy of one period"))


def _meter(at: Ints, value_wh: Ints, meter: Meter) -> Meter:
    """Learns how large a rise can be, whether the register is a daily one, and whether only changes are logged."""
    filled_at, filled = at[value_wh > 0], value_wh[value_wh > 0]
    steps = np.diff(filled)
    if not (rising := steps > 0).any():
        return meter
    rates = np.sort((steps / np.maximum(np.diff(filled_at) / meter.step, 1))[rising])
    per_period = np.bincount((filled_at[1:][rising] - at[0]) // meter.step, steps[rising]) if len(rates) > 50 else rates
    large_wh = max(rates[int(0.9 * (len(rates) - 1)) if len(rates) > 2 else -1], np.median(per_period))
    seconds = np.diff(at)
    is_irregular = (seconds % 300 != 0).mean() > 0.5 and (np.diff(value_wh) == 0).mean() < 0.1
    return replace(
        meter,
        most_wh=max(meter.most_wh, _JUMP * large_wh),
        daily=_is_daily(at, value_wh),
        tick_wh=float(np.median(steps[rising])) if is_irregular else 0,
    )


def _is_daily(at: Ints, value_wh: Ints) -> bool:
    """Whether the register mostly starts again from a value that it had gained within a day."""
    filled_at, filled = at[value_wh > 0], value_wh[value_wh > 0]
    gained = np.append(0, np.cumsum(np.maximum(np.diff(filled), 0)))
    restarts = np.flatnonzero(2 * filled[1:] <= filled[:-1])
    if not len(restarts):
        return bool(value_wh[0] == value_wh[-1] == 0 and 2 * gained[-1] >= filled[-1])
    day_before = np.searchsorted(filled_at, filled_at[restarts] - DAY)
    gained_wh = gained[restarts] - gained[day_before]
    return bool(2 * ((2 * gained_wh >= filled[restarts]) & (gained_wh <= 2 * filled.max())).sum() >= len(restarts))


def _differences(own: pl.DataFrame, value_wh: Ints, meter: Meter) -> tuple[pl.DataFrame, Ints]:
    """One series' periods, each with the line of the value that ends it, and the starts of those that stay unknown."""
    spans = own.select(pl.int_ranges("period_start", "until", meter.step)).to_series()
    starts = spans.explode().drop_nulls().to_numpy()
    found = difference(at=own["instant"].to_numpy(), value_wh=value_wh, starts=starts, meter=meter)
    first, last = own[found.first[found.is_known]], own[found.last[found.is_known]]
    periods = last.with_columns(
        start=starts[found.is_known],
        length=pl.lit(meter.step, pl.Int64),
        energy_kwh=found.energy_wh[found.is_known] / 1000,
        estimated=first["estimated"] | last["estimated"] | pl.Series(found.estimated[found.is_known]),
        known_at=pl.max_horizontal("known_at", first["known_at"]),
    )
    return periods, starts[found.is_bounded & ~found.is_known]
