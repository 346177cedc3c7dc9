"""Gives the columns of result files the types that suit analysis."""

import polars as pl

from fairwatt.reporting.formats import EXACT_DECIMALS
from fairwatt.rules.money import MICROS

MONEY = pl.Decimal(38, EXACT_DECIMALS)
INSTANT = pl.Datetime("us", "UTC")


def exact_amounts(*names: str) -> pl.Expr:
    """Turns amounts that were calculated as floats into the decimals that a CSV file shows for them."""
    return ((pl.col(*names) * MICROS).round().cast(pl.Int64).cast(MONEY) / MICROS).cast(MONEY)


def utc_instants(seconds: pl.Expr) -> pl.Expr:
    """Turns seconds since 1970 into datetimes."""
    return (seconds.cast(pl.Int64) * 1_000_000).cast(INSTANT)
