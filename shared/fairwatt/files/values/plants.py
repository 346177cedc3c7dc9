"""What the reader is told about the cooperative's members: a frame with a row for each."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fairwatt.files.job import Job, quote
from fairwatt.files.options import PLANTS
from fairwatt.files.table import Table

SOLAR = r"solar\w*|pv|photovoltai\w+|sun"


def plants_of(members: Table, storage: Table | None = None) -> pl.DataFrame:
    """The plants of a folder. An owner of storage that is not listed as a member has no capacity."""
    owners = (storage or Table.empty("storage", "")).rows.select("member", has_storage=True)
    plants = members.rows.join(owners, on="member", how="full", coalesce=True, maintain_order="left")
    return plants.with_columns(pl.col("has_storage").fill_null(False)).select(PLANTS.names())


def meter_key(text: pl.Expr) -> pl.Expr:
    """Files write one metering point in either case, in groups, as a formula, or without its leading zeros.

    >>> pl.select(meter_key(pl.lit('="00 12-ab"'))).item()
    '12AB'
    """
    bare = text.str.to_uppercase().str.replace_all(r"""[\s'"=-]""", "").str.strip_chars_start("0")
    return pl.when(bare != "").then(bare)


def meters_of(plants: pl.DataFrame) -> pl.DataFrame:
    """The plants that have a meter, each with the `key` by which it is matched."""
    return plants.drop_nulls("meter_id").with_columns(key=meter_key(pl.col("meter_id"))).drop_nulls("key")


def holder_of(plants: pl.DataFrame, meter_id: str, day: date) -> str | None:
    """A member that has this meter on that day or later."""
    stays = (pl.col("left") >= day).fill_null(True)
    return next(iter(meters_of(plants).filter(pl.col("key") == meter_key(pl.lit(meter_id)), stays)["member"]), None)


def shared_meters(plants: pl.DataFrame) -> Iterator[str]:
    """Says which members have one meter on the same day. One may have it after another has left."""
    meters = meters_of(plants).sort("key", "joined", "member").with_columns(before=pl.col("member").shift())
    is_free = (pl.col("left").shift() < pl.col("joined")).fill_null(False)
    clashes = meters.filter(pl.col("key") == pl.col("key").shift(), ~is_free).head(10)
    for one, other, meter_id in clashes.select("before", "member", "meter_id").rows():
        yield f"{quote(one)} and {quote(other)} both have the meter_id {quote(meter_id)}, so neither gets its rows"


def facts_about(job: Job, members: pl.Series, *, is_solar: bool = False) -> pl.DataFrame:
    """A row for each of these members or meters, in order. `capacity_kw` is NaN unless it is known to produce."""
    plants, named = job.options.surroundings.plants, members.to_frame("member")
    if plants["meter_id"].count():
        others = named.join(plants, on="member", how="anti").with_columns(key=meter_key(pl.col("member")))
        largest = meters_of(plants).drop("member").sort("capacity_kw").unique("key", keep="last")
        plants = pl.concat([plants, others.join(largest, on="key").select(plants.columns)])
    known = named.join(plants, "member", "left", maintain_order="left")
    capacity_kw, has_storage = pl.col("capacity_kw"), pl.col("has_storage").fill_null(False)
    in_solar_group = pl.col("group").str.contains(rf"(?i)(^|[\W_])({SOLAR})($|[\W_\d])").fill_null(False)
    return known.select(
        "member",
        capacity_kw=pl.when(capacity_kw > 0).then(capacity_kw).otherwise(float("nan")),
        has_storage=has_storage,
        only_stores=has_storage & (capacity_kw.fill_null(0) == 0),
        is_solar=(in_solar_group | is_solar) & ~has_storage,
    )
