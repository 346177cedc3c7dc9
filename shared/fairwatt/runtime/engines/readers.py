"""What an engine drives: one reader for each partition that a handler or a sink reads."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import redis

from fairwatt.events.topics import Topic
from fairwatt.runtime.delivery.log import Log, Record
from fairwatt.runtime.delivery.machine import Machine
from fairwatt.runtime.delivery.sink import Sink, SinkFeeder
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.state.archive import Pages
from fairwatt.runtime.state.store import Store


class Reader(NamedTuple):
    name: str
    topic: Topic
    partition: int
    consume: Callable[[Sequence[Record]], None]

    def catch_up(self, log: Log, end: int | None = None) -> None:
        """Brings the reader up to an offset, by default the end of its partition.

        Only the last record is handed over, because a reader fetches any earlier ones that it lacks.
        """
        end = log.end(self.topic.name, self.partition) if end is None else end
        for start in reversed(range(end)):  # The last offsets may be transaction markers, which Kafka does not return.
            if last := list(log.read(self.topic.name, self.partition, start, start + 1)):
                self.consume(last)
                return


def state_key(prefix: str, name: str, partition: int) -> str:
    return f"{prefix}:state:{name}:{partition}"


def machines(spec: HandlerSpec, log: Log, pages: Pages, client: redis.Redis, prefix: str) -> list[Reader]:
    readers = []
    for partition in range(spec.topic.partition_count(log.partitions)):
        store = Store(client, state_key(prefix, spec.name, partition))
        machine = Machine(spec, partition, log=log, pages=pages, store=store)
        readers.append(Reader(spec.name, spec.topic, partition, machine.consume))
    return readers


def sink_feeders(sink: Sink, log: Log) -> list[Reader]:
    return [Reader(sink.name, topic, 0, SinkFeeder(sink, topic, log=log).consume) for topic in sink.topics]
