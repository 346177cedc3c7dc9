"""The embedded engine: the workers' machines in one process, over topics in memory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import redis

from fairwatt.errors import BooksError
from fairwatt.runtime.delivery.log import Outgoing, Record
from fairwatt.runtime.delivery.sink import Sink
from fairwatt.runtime.engines.readers import Reader, machines, sink_feeders
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.state.archive import Pages


class MemoryLog:
    def __init__(self, partitions: int = 1) -> None:
        self.partitions = partitions
        self._records: dict[tuple[str, int], list[Record]] = defaultdict(list)
        self._first: dict[tuple[str, int], int] = defaultdict(int)
        self._committed: dict[tuple[str, str, int], int] = defaultdict(int)

    def send(self, records: Sequence[Outgoing]) -> None:
        for topic, partition, key, value, stamp in records:
            self._records[topic, partition].append(Record(self.end(topic, partition), key, value, stamp))

    def read(self, topic: str, partition: int, start: int, end: int) -> Iterator[Record]:
        first = self._first[topic, partition]
        if start < first:
            raise BooksError("Redis lost its state during an embedded replay; run the replay again")
        return iter(self._records[topic, partition][start - first : end - first])

    def end(self, topic: str, partition: int) -> int:
        return self._first[topic, partition] + len(self._records[topic, partition])

    def committed(self, reader: str, topic: str, partition: int) -> int:
        return self._committed[reader, topic, partition]

    def commit(self, reader: str, topic: str, partition: int, offset: int) -> None:
        self._committed[reader, topic, partition] = offset

    def forget(self) -> None:
        """Frees every record so far."""
        for place, records in self._records.items():
            self._first[place] += len(records)
            records.clear()


class EmbeddedEngine:
    def __init__(
        self,
        handlers: Sequence[HandlerSpec],
        sink: Sink,
        *,
        log: MemoryLog,
        pages: Pages,
        client: redis.Redis,
        prefix: str,
    ) -> None:
        self.log = log
        self._readers: list[Reader] = [
            *(reader for spec in handlers for reader in machines(spec, log, pages, client, prefix)),
            *sink_feeders(sink, log),
        ]

    def run(self) -> None:
        """Handles everything that has been sent, and everything that follows from it."""
        while any([self._step(reader) for reader in self._readers]):  # noqa: C419 - every reader has a turn
            pass

    def _step(self, reader: Reader) -> bool:
        place = (reader.topic.name, reader.partition)
        start, end = self.log.committed(reader.name, *place), self.log.end(*place)
        if start < end:
            reader.consume(list(self.log.read(*place, start, end)))
            self.log.commit(reader.name, *place, end)
        return start < end
