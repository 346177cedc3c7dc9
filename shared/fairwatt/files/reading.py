"""Reads one file of any kind."""

import re
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.options import ReadOptions
from fairwatt.files.table import SCHEMAS, Kind, Table
from fairwatt.settings import Settings

NO_OPTIONS = ReadOptions()


def read_table(
    kind: Kind, source: Path | bytes, *, name: str, settings: Settings, options: ReadOptions = NO_OPTIONS
) -> Table:
    try:
        text = pl.read_csv(source, infer_schema=False).with_row_index("line", offset=2)
        schema = dict(SCHEMAS[kind])
        quantiles = [column for column in text.columns if re.fullmatch(r"q[\d.]+_kwh", column)]
        schema |= dict.fromkeys(sorted(quantiles, key=lambda column: float(column[1:-4])), pl.Float64())
        rows = _defaults(kind, text.select(_column(text, column, dtype) for column, dtype in schema.items()))
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{name}: {error}") from None
    return Table(kind, name, rows.sort("period_start", "line") if "period_start" in schema else rows)


def _column(text: pl.DataFrame, column: str, dtype: pl.DataType) -> pl.Expr:
    if column == "estimated":
        quality = pl.col("quality") if "quality" in text.columns else pl.lit("actual")
        return quality.eq_missing("estimated").alias(column)
    if column not in text.columns:
        return pl.lit(None, dtype).alias(column)
    if column in ("period_start", "issued_at", "received_at"):
        return pl.col(column).str.to_datetime(time_zone="UTC").dt.epoch("s")
    return pl.col(column).str.to_date() if dtype == pl.Date else pl.col(column).cast(dtype)


def _defaults(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    if kind == "members":
        return rows.with_columns(pl.col("group").fill_null("all"))
    if kind == "readings":
        return rows.drop_nulls("energy_kwh")
    if kind == "storage":
        return rows.with_columns(
            pl.col("min_kwh", "cost_per_mwh").fill_null(0),
            pl.col("initial_kwh").fill_null(pl.col("capacity_kwh") / 2),
            pl.col("charge_efficiency", "discharge_efficiency").fill_null(1),
        )
    return rows
