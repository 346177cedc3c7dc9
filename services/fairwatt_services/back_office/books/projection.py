"""How one type of event fills the ledger's tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from pydantic import BaseModel

from fairwatt.events.base import Event


@dataclass(frozen=True)
class Projection:
    """`write` gets a batch's events of one type, each with its offset, inside the batch's transaction."""

    event: type[Event]
    write: Callable[[Connection, Sequence[tuple[int, Any]]], None]


def insert_columns(connection: Connection, table: str, columns: Mapping[str, Any] | Any) -> None:
    """Columns are matched by name."""
    connection.register("incoming", pa.table(columns))
    try:
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
    finally:
        connection.unregister("incoming")


def insert_rows(connection: Connection, table: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Every row has the same keys."""
    if listed := list(rows):
        insert_columns(connection, table, pa.Table.from_pylist(listed))


def rewrite_json(connection: Connection, table: str, column: str, read: Callable[[str], BaseModel]) -> None:
    """Writes a column of JSON again as this release would, with the fields that its model has gained."""
    found = connection.execute(f"SELECT DISTINCT {column} FROM {table} WHERE {column} NOTNULL").fetchall()
    old = [text for (text,) in found]
    texts = "SELECT unnest(?::VARCHAR[]) AS old_text, unnest(?::VARCHAR[]) AS new_text"
    query = f"UPDATE {table} SET {column} = new_text FROM ({texts}) WHERE {column} = old_text"
    connection.execute(query, [old, [read(text).model_dump_json() for text in old]])
