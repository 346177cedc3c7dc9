"""Infers how long each row lasts from the gaps between timestamps, for files that do not state it.

A wide gap is either a longer row or missing rows. It is a longer row only if it recurs, and when in doubt the
shorter length is taken, so that a period is missing rather than wrong.
"""

from dataclasses import dataclass

import polars as pl

from fairwatt.files.times.zones import HOUR
from fairwatt.files.whole import AT_ONCE, WholeFile

SURE_RUN = 6


@dataclass(frozen=True)
class Evidence:
    """How many equal gaps it takes to believe that rows are longer than a period.

    `anywhere` and `at_either_end` count consecutive gaps, within a series and at its start or end. `with_none_shorter`
    counts the gaps of a series that has no shorter one.
    """

    anywhere: int
    at_either_end: int
    with_none_shorter: int


def evidence_for(*, is_level: bool, is_ours: bool, is_metered: bool = False) -> Evidence:
    """Chooses how much evidence a file needs.

    `is_level` is true for prices and power, which can hold for several periods. `is_ours` is true for Fairwatt's own
    layout, where a row is one period unless the file shows otherwise. `is_metered` is true for readings. A
    market may change its resolution near a file's end, but a meter has far more often missed some rows there.
    """
    if is_level:
        return Evidence(SURE_RUN, SURE_RUN if is_metered else 2, 2 if is_ours else 1)
    return Evidence(24, 24, 5 if is_ours else 1)


def infer_lengths(rows: pl.DataFrame, step: int | None, evidence: Evidence, whole: WholeFile = AT_ONCE) -> pl.Series:
    """A length for each row's `member` and `instant`; null if there is no `step` and nothing to go by."""
    points = rows.select(pl.col("member").fill_null(""), "instant")
    if length := _even_length(points.drop_nulls(), step, evidence, whole):
        return pl.repeat(length, len(rows), dtype=pl.Int64, eager=True)
    points = points.with_columns(member=pl.col("member").cast(pl.Categorical).to_physical())
    lengths = _lengths(points.drop_nulls().unique().sort("member", "instant"), step, evidence, whole)
    return points.join(lengths, on=["member", "instant"], how="left", maintain_order="left")["length"]


def _even_length(points: pl.DataFrame, step: int | None, evidence: Evidence, whole: WholeFile) -> int | None:
    """Returns the length that all rows share, in the usual cases where that is clear without sorting them."""
    instants = whole.values("instants", points.select(pl.col("instant").unique()))["instant"].sort()
    if step and (instants % step).n_unique() <= 1:
        return step if _one_period_each(points, instants, step, evidence, whole) else None
    gap = min(instants.diff().drop_nulls().unique(), default=None)
    if gap is None or (step or HOUR) % gap or (instants % gap).n_unique() > 1:
        return None
    instant = pl.col("instant")
    members = points.group_by("member").agg(dense=(instant.max() - instant.min()) // gap + 1 == instant.n_unique())
    return None if whole.has("members with gaps", not members["dense"].all()) else int(gap)


def _one_period_each(
    points: pl.DataFrame, instants: pl.Series, step: int, evidence: Evidence, whole: WholeFile
) -> bool:
    longer = [length for length in (600, 900, 1800, HOUR) if length > step]
    if not longer:
        return True
    together = _lengths(instants.to_frame().with_columns(member=0), step, evidence, AT_ONCE)
    phases = [pl.col("instant") % length for length in longer]
    sparse = points.group_by("member").agg(
        pl.len(), *((p.min() == p.max()).alias(str(i)) for i, p in enumerate(phases))
    )
    sparse = sparse.filter(pl.col("len") > evidence.with_none_shorter, pl.any_horizontal(pl.exclude("member", "len")))
    return bool((together["length"] == step).all()) and not whole.has("members with longer rows", len(sparse))


def _lengths(points: pl.DataFrame, step: int | None, evidence: Evidence, whole: WholeFile) -> pl.DataFrame:
    period, gap, member = step or HOUR, pl.col("gap"), pl.col("member")
    points = points.with_columns(gap=pl.when(member == member.shift(-1)).then(pl.col("instant").diff().shift(-1)))
    points = points.with_columns(before=gap.shift(), even=pl.when(HOUR % gap == 0).then(gap))
    points = points.with_columns(sure=_sure_runs(points, period, evidence))
    points = points.join(_usual(points, step, evidence, whole), on="member", maintain_order="left")
    sure = pl.col("sure")
    near = pl.min_horizontal(sure.forward_fill().over("member"), sure.backward_fill().over("member"))
    points = points.with_columns(near=pl.coalesce(near, "usual"))
    # A row cannot be longer than the gap to either neighbour.
    room = pl.min_horizontal("near", "gap", "before")
    unsure = pl.when(pl.col("near") <= period).then("near").when(HOUR % room == 0).then(room).otherwise(step)
    return points.select(
        "member", "instant", length=pl.coalesce(sure, pl.when(pl.col("near").is_not_null()).then(unsure))
    )


def _sure_runs(points: pl.DataFrame, period: int, evidence: Evidence) -> pl.Series:
    """The gap, for rows in a run of equal gaps that is long enough to trust."""
    gap = pl.col("gap")
    runs = points.with_columns(
        run=pl.struct("member", "gap").rle_id(), end=pl.col("before").is_null() | gap.shift(-1).is_null()
    )
    size, at_end = pl.len().over("run"), pl.col("end").any().over("run")
    long_enough = (
        pl.when(gap > period)
        .then(size >= pl.when(at_end).then(evidence.at_either_end).otherwise(evidence.anywhere))
        .when(gap == period)
        .then(size >= pl.when(at_end).then(min(3, evidence.at_either_end)).otherwise(SURE_RUN))
        .otherwise(size >= pl.when(at_end).then(3).otherwise(SURE_RUN))
    )
    return runs.select(pl.when(long_enough).then("even")).to_series()


def _usual(points: pl.DataFrame, step: int | None, evidence: Evidence, whole: WholeFile) -> pl.DataFrame:
    """Finds each member's usual row length, which is used for rows that have no trusted run of gaps near them."""
    even, shortest = pl.col("even"), pl.col("gap").min()
    commonest = even.filter(even <= (step or HOUR)).mode().min()
    recurs = (even == shortest).sum() >= evidence.with_none_shorter
    members = points.group_by("member").agg(commonest=commonest, shortest=shortest, recurs=recurs)
    in_file = whole.values("commonest gaps", points.select(commonest).drop_nulls()).to_series()
    if len(in_file) > 1:
        whole.needed("its members differ in the usual length of their rows")
    usual = pl.coalesce(pl.min_horizontal("commonest", pl.lit(in_file.first(), pl.Int64)), pl.lit(step, pl.Int64))
    is_long = pl.col("recurs") & (pl.col("shortest") > (step or HOUR))
    return members.select("member", usual=pl.when(is_long).then("shortest").otherwise(usual))
