"""Opens the ledger, and writes each batch of events in one transaction with its offset."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Self

import duckdb

from fairwatt.errors import InputError
from fairwatt.events import topics
from fairwatt.events.base import Event
from fairwatt.events.topics import Topic
from fairwatt.runtime.delivery.inbox import Position
from fairwatt_services.back_office.books.tables import (
    access,
    feedback,
    members,
    money,
    payments,
    rankings,
    receipts,
    trading,
)

FILE_NAME = "ledger.duckdb"
VERSION = 1
TABLES = (members, payments, feedback, trading, rankings, money, receipts, access)
CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "memory_limit": "700MB",
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
}


class Ledger:
    """One process at a time may have the file open. Other threads read it through `cursor()`."""

    name = "ledger"
    topics: Sequence[Topic] = (
        topics.PAYMENTS,
        topics.OFFERS,
        topics.DISPATCH,
        topics.RANKINGS,
        topics.REJECTIONS,
        topics.ACTIVITY,
        topics.OPERATIONS,
    )

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        try:
            self._connection = duckdb.connect(path, read_only=read_only, config=CONFIG)
        except duckdb.Error as error:
            raise InputError(f"{path}: cannot open the ledger: {error}") from None
        if not read_only and not self._connection.execute("FROM duckdb_tables").fetchall():
            self._create()
        self._check_version(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def cursor(self) -> duckdb.DuckDBPyConnection:
        return self._connection.cursor()

    def position(self, topic: Topic) -> Position | None:
        """It fetches all rows, as every read must: a half-read result holds a transaction that stops checkpoints."""
        rows = self._connection.execute("SELECT position FROM positions WHERE topic = ?", [topic.name]).fetchall()
        return Position.model_validate_json(rows[0][0]) if rows else None

    def write(self, topic: Topic, events: Sequence[tuple[int, Event]], position: Position) -> None:
        """Types of event are written in the order of TABLES. Where log order matters, compare offsets.

        A function that projects several types gets them together, in log order.
        """
        by_type: dict[type[Event], list[tuple[int, Event]]] = defaultdict(list)
        for offset, event in events:
            by_type[type(event)].append((offset, event))
        by_writer: dict[Callable[..., None], list[tuple[int, Event]]] = defaultdict(list)
        for projection in (projection for table in TABLES for projection in table.PROJECTIONS):
            by_writer[projection.write] += by_type[projection.event]
        with self.cursor() as connection:
            connection.begin()
            for write, its_events in by_writer.items():
                if its_events:
                    write(connection, sorted(its_events, key=itemgetter(0)))
            connection.execute("DELETE FROM positions WHERE topic = ?", [topic.name])
            connection.execute("INSERT INTO positions VALUES (?, ?)", [topic.name, position.model_dump_json()])
            connection.commit()

    def _create(self) -> None:
        self._connection.begin()
        self._connection.execute(f"CREATE TABLE format AS SELECT {VERSION} AS version")
        self._connection.execute("CREATE TABLE positions (topic VARCHAR, position VARCHAR)")
        for table in TABLES:
            self._connection.execute(table.SCHEMA)
        self._connection.commit()

    def _check_version(self, path: Path) -> None:
        try:
            version = self._connection.execute("SELECT max(version) FROM format").fetchall()[0]
        except duckdb.Error:
            version = None
        if version != (VERSION,):
            self.close()
            problem = f"was written by a newer release (format {version[0]})" if version else "is not a ledger"
            raise InputError(f"{path} {problem}")
