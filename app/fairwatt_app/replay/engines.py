"""The two ways to run a replay's events, behind one interface."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

import redis

from fairwatt.events.base import Event
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.direct import direct_engine
from fairwatt.runtime.engines.embedded import EmbeddedEngine, MemoryLog
from fairwatt.runtime.state.archive import FilePages
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.stack.redis_server import redis_at
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger


class Engine(Protocol):
    def send(self, events: Iterable[Event]) -> None:
        """Sends the events, and returns when the services have caught up enough for more to be sent."""

    def finish(self) -> None:
        """Returns when everything that follows from the events is in the ledger."""


@contextmanager
def scratch_redis(url: str | None, scratch: Path) -> Iterator[tuple[str, str]]:
    """Gives a Redis URL and a new key prefix, so a replay never touches live state. The keys are deleted after."""
    prefix = f"replay-{secrets.token_hex(6)}"
    with redis_at(url, scratch) as address:
        try:
            yield address, prefix
        finally:
            with suppress(redis.RedisError), connect(address) as client:
                for key in client.scan_iter(f"{prefix}:*", 1000):
                    client.unlink(key)


class _Embedded:
    def __init__(self, engine: EmbeddedEngine) -> None:
        self._engine = engine

    def send(self, events: Iterable[Event]) -> None:
        self._engine.log.send(route(events, self._engine.log.partitions))
        self._engine.run()
        self._engine.log.forget()

    def finish(self) -> None:
        """Each `send` has already run to the end."""


@contextmanager
def embedded_engine(scratch: Path, *, redis_url: str | None = None, partitions: int = 1) -> Iterator[Engine]:
    """Runs every service in this process, and leaves the ledger in `scratch`.

    Given a Redis or several partitions, it encodes every event and saves every state, as the workers do.
    """
    with Ledger(scratch / FILE_NAME) as ledger:
        if redis_url is None and partitions == 1:
            with direct_engine(HANDLERS, ledger) as engine:
                yield engine
            return
        with (
            scratch_redis(redis_url, scratch) as (url, prefix),
            connect(url) as client,
            closing(FilePages()) as pages,
        ):
            log = MemoryLog(partitions)
            yield _Embedded(EmbeddedEngine(HANDLERS, ledger, log=log, pages=pages, client=client, prefix=prefix))
