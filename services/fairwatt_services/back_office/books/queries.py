"""Small helpers for reading the ledger."""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

Row = dict[str, Any]


def rows(ledger: Connection, query: str, /, **parameters: Any) -> list[Row]:
    """Parameters are written `$name` in the query."""
    result = ledger.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, values, strict=True)) for values in result.fetchall()]


def row(ledger: Connection, query: str, /, **parameters: Any) -> Row | None:
    return next(iter(rows(ledger, query, **parameters)), None)


def value(ledger: Connection, query: str, /, **parameters: Any) -> Any:
    """The first column of the first row, or None without one."""
    found = ledger.execute(query, parameters).fetchall()
    return found[0][0] if found else None
