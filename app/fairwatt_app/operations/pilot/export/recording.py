"""Reads a topic as its service saw it: screened, forwarded to the right partition, and ordered by the deadlines."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from fairwatt.events.base import Event
from fairwatt.events.topics import Topic
from fairwatt.runtime.delivery.log import Log, Outgoing, Record
from fairwatt.runtime.engines.readers import machines
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.state.archive import FilePages
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.engines import scratch_redis

RECORDS_PER_BATCH = 500

Listen = Callable[[Event], None]
Replayer = Callable[[Topic, Callable[[State], Listen]], None]


class _ReadOnly:
    """What the runtime would send, it has already sent."""

    def __init__(self, log: Log) -> None:
        self._log, self.partitions = log, log.partitions

    def send(self, records: Sequence[Outgoing]) -> None:
        pass

    def read(self, topic: str, partition: int, start: int, end: int) -> Iterator[Record]:
        return self._log.read(topic, partition, start, end)

    def end(self, topic: str, partition: int) -> int:
        return self._log.end(topic, partition)

    def committed(self, reader: str, topic: str, partition: int) -> int:
        return 0


class _Listener:
    def __init__(self, listen: Listen) -> None:
        self._listen = listen

    def handle(self, event: Event) -> list[Event]:
        self._listen(event)
        return []


@contextmanager
def replayer(log: Log) -> Iterator[Replayer]:
    """Gives a function that takes a topic, and something that makes a listener for each partition."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        scratch_redis(None, Path(scratch)) as (url, prefix),
        connect(url) as client,
        closing(FilePages()) as pages,
    ):

        def replay(topic: Topic, listener: Callable[[State], Listen]) -> None:
            # A forwarded record is known by the name of the handler that forwarded it.
            name = next(spec.name for spec in HANDLERS if spec.topic is topic)
            spec = HandlerSpec(name, topic, lambda state: _Listener(listener(state)))
            for reader in machines(spec, _ReadOnly(log), pages, client, prefix):
                records = log.read(topic.name, reader.partition, 0, log.end(topic.name, reader.partition))
                while batch := list(islice(records, RECORDS_PER_BATCH)):
                    reader.consume(batch)

        yield replay
