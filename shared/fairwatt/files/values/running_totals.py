"""Stops a file whose readings are running totals, before any of them is taken for a period's energy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from fairwatt.files.job import Job, quote
from fairwatt.files.values.doubts import DoubtError, Remedy, advice, doubt, numbered, whose
from fairwatt.files.values.plants import facts_about
from fairwatt.files.values.shapes import FEWEST_RISES, Run, running_total_in
from fairwatt.files.vocabulary import Column
from fairwatt.rules.arrays import Floats, Ints

TOTAL_TITLE = "cumulative|cumulated|accumulated|counter|lifetime"
_HINTING_TITLE = "daily|today|day yield|register"
_SIGHTINGS = pl.Schema({"member": pl.String(), "is_sure": pl.Boolean(), "words": pl.String()})
_REMEDIES = (
    Remedy("values", "register", "to take the differences"),
    Remedy("values", "interval", "if each really is the energy of one period"),
)


def titled_as_total(job: Job, column: Column) -> DoubtError:
    return doubt(job, f"{quote(column.title)} is a running total", *_REMEDIES)


def refuse_running_totals(job: Job, rows: pl.DataFrame, columns: list[Column]) -> None:
    """`rows` have their `instant` and their values as the file gives them, and perhaps a `part`."""
    usable = pl.col("problem").is_null() & ~pl.col("power") & ~pl.col("blank")
    if "stored_kwh" in rows.columns:
        usable &= pl.col("stored_kwh").is_null()
    rows = rows.lazy().filter(usable).select("member", "instant", "energy_kwh", "^part$").drop_nulls().collect()
    is_titled = any(column.mentions(_HINTING_TITLE) for column in columns)
    found = [
        (member, sighting.is_sure, sighting.words)
        for member, capacity_kw, run in _rising_series(job, rows)
        if (sighting := running_total_in(run, capacity_kw=capacity_kw, is_titled=is_titled))
    ]
    job.whole.conclude("running totals", partial(_judge, job), pl.DataFrame(found, _SIGHTINGS, orient="row"))


def _judge(job: Job, sightings: pl.DataFrame) -> None:
    found = {(member, is_sure): words for member, is_sure, words in sightings.rows()}
    for is_sure in (True, False):
        if members := [member for member, sure in found if sure == is_sure]:
            problem = f"{whose(members)} {found[members[0], is_sure]}, as a running total does"
            if is_sure:
                raise doubt(job, problem, *_REMEDIES)
            job.warnings.append(f"{problem}; {advice(job, *_REMEDIES)}")


def _rising_series(job: Job, rows: pl.DataFrame) -> Iterator[tuple[str, float, Run]]:
    """The few series that rise far more often than they fall, each with its member and that member's capacity."""
    if len(rows) <= FEWEST_RISES:
        return
    names, members = numbered(rows["member"])
    series = members
    if "part" in rows.columns:
        series = members + len(names) * rows["part"].rank("dense").to_numpy().astype(np.int64)
    series, at, kwh = _in_order(series, rows["instant"].to_numpy(), rows["energy_kwh"].to_numpy())
    starts = np.flatnonzero(np.append(True, series[1:] != series[:-1]))
    steps = np.diff(kwh, prepend=0)
    steps[starts] = 0
    rises, falls = (np.add.reduceat(where, starts, dtype=np.int32) for where in (steps > 0, steps < 0))
    facts, ends = facts_about(job, names), np.append(starts[1:], len(series))
    capacity_kw, only_stores = facts["capacity_kw"].to_numpy(), facts["only_stores"].to_numpy()
    for place in np.flatnonzero((rises >= FEWEST_RISES) & (2 * falls < rises)).tolist():
        member, own = int(series[starts[place]]) % len(names), slice(starts[place], ends[place])
        if not only_stores[member]:
            yield names[member], capacity_kw[member], Run(at[own], kwh[own])


def _in_order(series: Ints, at: Ints, kwh: Floats) -> tuple[Ints, Ints, Floats]:
    """Sorts the rows by series and time, and keeps the last of those that share both. Most files are in time order."""
    order = np.argsort(series.astype(np.min_scalar_type(series.max())), kind="stable")
    grouped, times = np.repeat(np.arange(series.max() + 1), np.bincount(series)), at[order]
    is_same = grouped[1:] == grouped[:-1]
    if not (is_same & (times[1:] <= times[:-1])).any():
        return grouped, times, kwh[order]
    order = np.lexsort((at, series))
    order = order[np.append(~is_same | (np.diff(at[order]) != 0), True)]
    return series[order], at[order], kwh[order]
