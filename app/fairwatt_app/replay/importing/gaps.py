"""Stretches of periods that have no row."""

import polars as pl

from fairwatt.files.job import quote
from fairwatt.rules.periods import format_instant


def gaps_in(rows: pl.DataFrame, periods: range) -> pl.DataFrame:
    """The gaps of each member that has rows, or of the one series if there are no members."""
    named = rows if "member" in rows.columns else rows.with_columns(member=pl.lit(""))
    members = rows.select("member").unique() if "member" in rows.columns else pl.DataFrame({"member": [""]})
    return gaps_within(named, members.with_columns(start=periods.start, end=periods.stop), periods.step)


def gaps_within(present: pl.DataFrame, spans: pl.DataFrame, step: int) -> pl.DataFrame:
    """The stretches of each member's span, from `start` to `end`, for which no period is `present`."""
    time = pl.col("period_start")
    inside = (
        present.select("member", "period_start")
        .join(spans, on="member")
        .filter(time >= pl.col("start"), time < pl.col("end"))
    )
    fences = [
        spans.select("member", period_start=edge.cast(pl.Int64)) for edge in (pl.col("start") - step, pl.col("end"))
    ]
    times = pl.concat([inside.select("member", "period_start"), *fences]).sort("member", "period_start")
    gaps = times.select(
        "member",
        start=time + step,
        end=pl.when(pl.col("member") == pl.col("member").shift(-1)).then(time.shift(-1)),
    )
    return gaps.filter(pl.col("end") > pl.col("start")).sort("start", "member")


def gap_text(member: str, start: int, end: int, step: int) -> str:
    when = format_instant(start) + (f" to {format_instant(end)}" if end - start > step else "")
    return f"{quote(member)} {when}" if member else when
