"""How one type of event fills the ledger's tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from operator import attrgetter
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection
from pydantic import BaseModel

from fairwatt.events.base import Event

# DuckDB cannot read a polars column that has no type, and makes any type of a null text.
_TYPED: dict[pl.DataType, pl.DataType] = {pl.Null(): pl.String(), pl.List(pl.Null()): pl.List(pl.String())}


@dataclass(frozen=True)
class Projection:
    """`write` gets a batch's events of one type, each with its offset, inside the batch's transaction."""

    event: type[Event]
    write: Callable[[Connection, Sequence[tuple[int, Any]]], None]


class MemberRows:
    """Builds the columns of a table that has a row for each of the `members` of each event.

    A field is named by its path in the event, such as `facts.flags`, and its column by the last part of that.
    """

    def __init__(self, events: Sequence[tuple[int, Any]]) -> None:
        self._offsets, self._events = [offset for offset, _ in events], [event for _, event in events]
        self._sizes = [len(event.members) for event in self._events]

    def offsets(self) -> pl.Series:
        return self.repeat(self._offsets)

    def repeat(self, values: Sequence[object]) -> pl.Series:
        """From a value for each event."""
        if isinstance(values[0], int):
            return pl.Series(np.repeat(np.array(values), self._sizes))
        return pl.Series(values).gather(np.repeat(np.arange(len(values)), self._sizes))

    def repeated(self, *fields: str) -> dict[str, pl.Series]:
        """From fields that hold one value."""
        return {field: self.repeat(self._values(field)) for field in fields}

    def texts(self, field: str) -> pl.Series:
        return pl.Series(list(chain.from_iterable(self._values(field))), dtype=pl.String)

    def joined(self, *fields: str, absent: float = np.nan) -> dict[str, np.ndarray]:
        """From fields that hold a number for each member. A field that no event has is left to the table's default."""
        columns = {}
        for field in fields:
            parts = self._values(field)
            if any(part is not None for part in parts):
                filled = [np.full(n, absent) if p is None else p for p, n in zip(parts, self._sizes, strict=True)]
                columns[field.rpartition(".")[2]] = np.concatenate(filled)
        return columns

    def lists(self, field: str) -> pl.Series:
        """From a field that holds the same number of values for each member, row after row."""
        tables = (part.reshape(n, -1) for part, n in zip(self._values(field), self._sizes, strict=True) if n)
        alike = (np.concatenate(list(run)) for _, run in groupby(tables, lambda table: table.shape[1]))
        return pl.concat([pl.Series(dtype=pl.List(pl.Float64)), *(pl.Series(table).arr.to_list() for table in alike)])

    def _values(self, field: str) -> list[Any]:
        return list(map(attrgetter(field), self._events))


class _Stream:
    """A frame as a bare Arrow stream. Given the frame itself, DuckDB would first convert it with pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        if any(dtype in _TYPED for dtype in frame.dtypes):
            frame = pl.DataFrame([column.cast(_TYPED.get(column.dtype, column.dtype)) for column in frame])
        self.__arrow_c_stream__ = frame.__arrow_c_stream__


def row_of(offset: int, event: Event, *, without: Iterable[str] = ()) -> dict[str, Any]:
    """An event's own fields, with its place in the log."""
    return {"log_offset": offset, **event.model_dump(exclude={"type", "version", *without})}


def nan_as_null(columns: Mapping[str, np.ndarray]) -> dict[str, pl.Series]:
    return {name: pl.Series(column, nan_to_null=True) for name, column in columns.items()}


def insert_columns(connection: Connection, table: str, columns: Mapping[str, Any] | Any) -> None:
    """Columns are matched by name. DuckDB finds the local variable, in half the time that registering it takes."""
    incoming = _Stream(pl.DataFrame(columns))  # noqa: F841
    connection.execute(f"INSERT INTO {table} BY NAME FROM incoming")


def insert_rows(connection: Connection, table: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Every row has the same keys."""
    if listed := list(rows):
        insert_columns(connection, table, pl.from_dicts(listed, infer_schema_length=None))


def rewrite_json(connection: Connection, table: str, column: str, read: Callable[[str], BaseModel]) -> None:
    """Writes a column of JSON again as this release would, with the fields that its model has gained."""
    found = connection.execute(f"SELECT DISTINCT {column} FROM {table} WHERE {column} NOTNULL").fetchall()
    old = [text for (text,) in found]
    texts = "SELECT unnest(?::VARCHAR[]) AS old_text, unnest(?::VARCHAR[]) AS new_text"
    query = f"UPDATE {table} SET {column} = new_text FROM ({texts}) WHERE {column} = old_text"
    connection.execute(query, [old, [read(text).model_dump_json() for text in old]])
