"""Gives the rows of a metering point to the member whose `meter_id` it is on that day."""

from dataclasses import replace

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.series.sources import Sources
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.values.plants import meter_key, meters_of
from fairwatt.rules.periods import format_instant

_name, _day = pl.col("name"), pl.col("day")


class StrangerError(InputError):
    """A member's own file names somebody else."""


def own_meter_only(job: Job, sheet: Sheet, sources: Sources) -> Sheet:
    """`--member` keeps the rows of that member's meter, and never renames another member's meter."""
    column, wanted, meters = sources.member_column, job.options.member, _meters(job)
    if column is None or wanted is None or meters.is_empty():
        return sheet
    named = pl.DataFrame({"name": sheet.distinct(column)}, {"name": pl.String})
    owners = named.with_columns(key=meter_key(_name)).join(meters, on="key", maintain_order="left")
    if own := owners.filter(pl.col("member") == wanted)["name"].to_list():
        kept = sheet.where(pl.col(column.key).is_in([*own, wanted]))
        return replace(kept, cells=kept.cells.with_columns(pl.lit(wanted).alias(column.key)))
    if len(named) == 1 and len(owners) and named["name"][0] != wanted:
        name, owner = owners.select("name", "member").row(0)
        raise job.error(f"{quote(name)} is the meter of {quote(owner)}, and not of {quote(wanted)}")
    return sheet


def refuse_strangers(job: Job, names: pl.Series) -> None:
    """Stops a member's own upload that has rows for anyone else, before any of them is worked on."""
    if (sender := job.options.surroundings.sender) is None:
        return
    named = names.unique().drop_nulls().to_frame("name")
    is_own = (_name == sender) | meter_key(_name).is_in(_meters(job)["key"].implode()).fill_null(False)
    if len(others := named.filter(~is_own)["name"].sort()):
        raise StrangerError(listing(others, most=3))


def match_meters(job: Job, rows: pl.DataFrame, sources: Sources) -> pl.DataFrame:
    """Renames rows by their meters. All the rows of a meter that is nobody's then become one row with a `problem`."""
    plants, meters, column = job.options.surroundings.plants, _meters(job), sources.member_column
    by_meter = column is not None and column.role == "meter" and job.options.member is None
    if plants.is_empty() or (meters.is_empty() and (job.options.importing or not by_meter)):
        return rows
    named = rows.select(name=pl.col("member").unique().drop_nulls())
    by_id = named.join(plants.with_columns(name="member"), on="name")
    others = named.join(by_id, on="name", how="anti")
    by_key = others.with_columns(key=meter_key(_name)).join(meters, on="key")
    if len(by_key):
        job.understood["meters"] = f"{by_key['name'].n_unique():,} matched to members by meter_id"
    claims = pl.concat([by_id.filter(pl.col("meter_id").is_not_null() | by_meter), by_key], how="diagonal")
    judged = pl.concat([claims["name"], others["name"] if by_meter or sources.members else others["name"].clear()])
    if judged.is_empty() or (by_key.is_empty() and others.is_empty() and _always_members(claims)):
        return rows
    is_judged = pl.col("member").is_in(judged.implode()).fill_null(False) & pl.col("start").is_not_null()
    days = _with_days(job, rows.filter(is_judged))
    days = days.join(_holders(days, claims), on=["name", "day"], how="left", maintain_order="left")
    matched = days.filter(pl.col("holders") == 1).with_columns(member="holder")
    unmatched = _one_row_a_meter(days.filter(pl.col("holders").fill_null(0) != 1), claims)
    return pl.concat([rows.filter(~is_judged), matched.select(rows.columns), unmatched.select(rows.columns)])


def _meters(job: Job) -> pl.DataFrame:
    return meters_of(job.options.surroundings.plants)


def _always_members(claims: pl.DataFrame) -> bool:
    return claims["joined"].count() + claims["left"].count() == 0


def _with_days(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    instants = (pl.col("start") * 1000).cast(pl.Datetime("ms", "UTC"))
    return rows.with_columns(name="member", day=instants.dt.convert_time_zone(job.settings.timezone).dt.date())


def _holders(days: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """For each name and day, how many members had that meter, and one of them."""
    is_member = (_day >= pl.col("joined")).fill_null(True) & (_day <= pl.col("left")).fill_null(True)
    held = days.select("name", "day").unique().join(claims, on="name").filter(is_member)
    return held.group_by("name", "day").agg(holders=pl.len(), holder=pl.col("member").min())


def _one_row_a_meter(rows: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    owners = claims.sort("left", "member", nulls_last=True).group_by("name").agg(owner=pl.col("member").last())
    totals = rows.group_by("name").agg(count=pl.len(), last=pl.col("start").max())
    firsts = rows.sort("start", "line").unique("name", keep="first", maintain_order=True)
    firsts = firsts.join(totals, on="name", maintain_order="left").join(owners, "name", "left", maintain_order="left")
    reasons = [_reason(*row) for row in firsts.select("name", "owner", "holders", "count", "start", "last").rows()]
    return firsts.with_columns(member=pl.coalesce("owner", "name"), problem=pl.Series(reasons, dtype=pl.String))


def _reason(name: str, owner: str | None, holders: int | None, count: int, first: int, last: int) -> str:
    if holders:
        why = f"{holders} members have the meter_id {quote(name)}"
    elif owner is None:
        why = f"{quote(name)} is neither a member nor a member's meter_id"
    else:
        why = f"{quote(owner)} is not a member then" + ("" if owner == name else f", and its meter is {quote(name)}")
    span = (
        f"its {count:,} rows from {format_instant(first)} to {format_instant(last)} are" if count > 1 else "its row is"
    )
    return f"{why}, so {span} left out"
