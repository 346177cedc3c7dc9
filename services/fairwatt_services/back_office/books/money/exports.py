"""Queries as CSV, a piece at a time."""

from collections.abc import Iterator
from io import BytesIO
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.files import write_csv
from fairwatt.rules.currencies import decimals_of

ROWS_PER_PIECE = 50_000


def csv_bytes(frame: pl.DataFrame, *, header: bool = True) -> bytes:
    buffer = BytesIO()
    write_csv(frame, buffer, header=header)
    return buffer.getvalue()


def stream_csv(ledger: Connection, query: str, /, *, header: bool = True, **parameters: Any) -> Iterator[bytes]:
    """The cursor must stay open, and run nothing else, until the last piece is taken."""
    batches = ledger.sql(query, params=parameters).to_arrow_reader(ROWS_PER_PIECE)
    if header:
        yield csv_bytes(pl.DataFrame(schema=batches.schema.names))
    for batch in batches:
        yield csv_bytes(pl.DataFrame(batch), header=False)


def decimal_sql(whole: str, decimals: int) -> str:
    """SQL for a whole number of small units as an exact decimal, which a spreadsheet reads as a number."""
    return f"(({whole})::DECIMAL(28, 0) * {10**-decimals:.{decimals}f})::DECIMAL(38, {decimals})"


def cents_sql(cents: str, currency: str) -> str:
    return decimal_sql(cents, decimals_of(currency))
