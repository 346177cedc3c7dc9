"""Joins the tables of several files by time."""

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import Kind, Table
from fairwatt.files.table import KNOWN_AT, PRICES, SCHEMAS
from fairwatt.rules.periods import format_instant

# Publishers round one price differently in different reports.
SAME_PRICE_PER_MWH = 0.0051
LONGEST_BLANK_SECONDS = 7 * 86_400


def merge(kind: Kind, tables: list[Table]) -> tuple[pl.DataFrame, int]:
    """Returns the merged rows, without `line`, and how many values a later file replaced."""
    key = [name for name in ("period_start", "member", KNOWN_AT[kind]) if name in SCHEMAS[kind]]
    rows = pl.concat((table.rows.with_columns(file=pl.lit(table.name)) for table in tables), how="diagonal")
    quantiles = sorted(set(rows.columns) - {*SCHEMAS[kind], "file"}, key=lambda name: float(name[1:-4]))
    names = [*list(SCHEMAS[kind])[1:], *quantiles]
    if len(tables) == 1:
        return rows.select(names).sort(key), 0
    if kind == "prices":
        _refuse_two_prices(rows, key)
        return rows.group_by(key).agg(pl.col(PRICES).drop_nulls().first()).select(names).sort(key), 0
    rows = rows.select(names)
    kept = rows.unique(key, keep="last").sort(key)
    return kept, rows.n_unique() - len(kept)


def _refuse_two_prices(rows: pl.DataFrame, key: list[str]) -> None:
    for name in PRICES:
        price = pl.col(name)
        clashes = rows.drop_nulls(name).filter((price.max() - price.min()).over(key) > SAME_PRICE_PER_MWH)
        if len(clashes):
            first = clashes.filter(pl.col("period_start") == pl.col("period_start").min())
            found = " and ".join(
                f"{file} line {line} ({value:g})" for file, line, value in first.select("file", "line", name).rows()
            )
            raise InputError(
                f"{found} give different values of {name} for {format_instant(first['period_start'][0])}; "
                "leave one file out, or say what a column holds with --column FIELD=COLUMN"
            )


def with_blank_prices(rows: pl.DataFrame, step: int) -> pl.DataFrame:
    """Short gaps become blank rows, so that a price beside one is never taken to cover it."""
    start = pl.col("period_start")
    gaps = rows.select(start.unique().sort()).with_columns(end=start.shift(-1))
    gaps = gaps.filter((pl.col("end") - start).is_between(step + 1, LONGEST_BLANK_SECONDS))
    blanks = gaps.select(period_start=pl.int_ranges(start + step, "end", step)).explode("period_start").drop_nulls()
    return pl.concat([rows, blanks], how="diagonal").sort("period_start", maintain_order=True)
