"""Opens the ledger, and writes each batch of events in one transaction with its offset."""

import shutil
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from operator import itemgetter
from pathlib import Path
from typing import Self
from weakref import WeakSet

import duckdb

from fairwatt.errors import InputError
from fairwatt.events import topics
from fairwatt.events.base import Event
from fairwatt.events.topics import Topic
from fairwatt.runtime.delivery.inbox import Position
from fairwatt_services.back_office.books.migrations import MIGRATIONS
from fairwatt_services.back_office.books.tables import (
    access,
    choices,
    deferrals,
    edge,
    estimates,
    feedback,
    members,
    money,
    payments,
    rankings,
    receipts,
    trader,
    trading,
)

FILE_NAME = "ledger.duckdb"
VERSION = max(MIGRATIONS)
TABLES = (
    members,
    payments,
    feedback,
    deferrals,
    estimates,
    trading,
    rankings,
    trader,
    money,
    receipts,
    access,
    choices,
    edge,
)
CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "memory_limit": "700MB",
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    # A checkpoint then merges one run of part-filled row groups. It would otherwise write every large batch twice.
    "max_vacuum_tasks": 1,
}
CACHE_LIMIT, TRIM_BYTES = "64MB", 16_000_000  # The cache is cut to the first whenever the file grows by the second.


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
        """A ledger of an older format is migrated: in place, or in a temporary copy if it is only to be read."""
        self._path = Path(path)
        self._size_when_trimmed = 0
        self._opening_cursor = threading.Lock()
        self._cursors: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()
        with ExitStack() as stack:
            self._connection = stack.enter_context(_connect(path, read_only=read_only))
            if not read_only and not self._connection.execute("FROM duckdb_tables").fetchall():
                self._create()
            version = self._version(path)
            if version < VERSION and read_only:
                copy = _migrated_copy(path, Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fairwatt-"))))
                self._connection = stack.enter_context(_connect(copy, read_only=True))
            elif version < VERSION:
                self._migrate(version)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def cursor(self) -> duckdb.DuckDBPyConnection:
        with self._opening_cursor:
            self._cursors.add(cursor := self._connection.cursor())
        return cursor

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
        with self._connection.cursor() as connection:
            connection.begin()
            for write, its_events in by_writer.items():
                if its_events:
                    write(connection, sorted(its_events, key=itemgetter(0)))
            saved = [topic.name, position.model_dump_json()]
            if connection.execute("UPDATE positions SET position = $2 WHERE topic = $1", saved).fetchall() == [(0,)]:
                connection.execute("INSERT INTO positions VALUES ($1, $2)", saved)
            connection.commit()
        if self._size() > self._size_when_trimmed + TRIM_BYTES:
            self._trim_cache()

    def _size(self) -> int:
        """A ledger in memory has no file."""
        return self._path.stat().st_size if self._path.is_file() else 0

    def _trim_cache(self) -> None:
        """DuckDB keeps all that it writes in memory until it meets its limit, so the limit is lowered for a moment.

        That could fail a query, and so it waits for a time when nobody holds a cursor.
        """
        with self._opening_cursor:
            if not self._cursors:
                with suppress(duckdb.OutOfMemoryException):
                    self._connection.execute(f"SET memory_limit = '{CACHE_LIMIT}'")
                self._connection.execute(f"SET memory_limit = '{CONFIG['memory_limit']}'")
                self._size_when_trimmed = self._size()

    def _create(self) -> None:
        self._connection.begin()
        self._connection.execute(f"CREATE TABLE format AS SELECT {VERSION} AS version")
        self._connection.execute("CREATE TABLE positions (topic VARCHAR, position VARCHAR)")
        for table in TABLES:
            self._connection.execute(table.SCHEMA)
        self._make_views()
        self._connection.commit()

    def _migrate(self, version: int) -> None:
        """It is one transaction, so a migration that is interrupted leaves the old format, and is run again."""
        self._connection.begin()
        for later in range(version + 1, VERSION + 1):
            self._connection.execute(MIGRATIONS[later])
        self._make_views()
        for table in TABLES:
            if refresh := getattr(table, "refresh", None):
                refresh(self._connection)
        self._connection.execute("UPDATE format SET version = ?", [VERSION])
        self._connection.commit()
        self._connection.execute("CHECKPOINT")

    def _make_views(self) -> None:
        for table in TABLES:
            self._connection.execute(getattr(table, "VIEWS", ""))

    def _version(self, path: Path) -> int:
        version = None
        with suppress(duckdb.Error):
            (version,) = self._connection.execute("SELECT max(version) FROM format").fetchall()[0]
        if not isinstance(version, int) or version < 1:
            raise InputError(f"{path} is not a ledger")
        if version > VERSION:
            raise InputError(f"{path} was written by a newer release (format {version}); install that one again")
        return version


def _connect(path: Path, *, read_only: bool) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(path, read_only=read_only, config=CONFIG)
    except duckdb.Error as error:
        raise InputError(f"{path}: cannot open the ledger: {error}") from None


def _migrated_copy(path: Path, folder: Path) -> Path:
    copy = folder / FILE_NAME
    shutil.copyfile(path, copy)
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{path}.wal", f"{copy}.wal")
    Ledger(copy).close()
    return copy
