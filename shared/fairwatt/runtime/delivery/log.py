"""What the runtime needs from a broker, whether it is Kafka or the in-process one."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from fairwatt.events.base import Event
from fairwatt.events.clock import Closing
from fairwatt.events.codec import encode
from fairwatt.events.topics import key_of, topics_of


class Outgoing(NamedTuple):
    topic: str
    partition: int
    key: bytes | None
    value: bytes
    stamp: bytes | None = None


class Record(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes
    stamp: bytes | None

    def place(self, topic: str, partition: int) -> str:
        return f"{topic}/{partition}@{self.offset}"


class Log(Protocol):
    """Topics are named without the deployment's prefix. A broker that is away raises DependencyError."""

    partitions: int

    def send(self, records: Sequence[Outgoing]) -> None:
        """Returns once the broker has every record. Records for one partition keep their order."""

    def read(self, topic: str, partition: int, start: int, end: int) -> Iterator[Record]:
        """The records from one offset up to another."""

    def end(self, topic: str, partition: int) -> int:
        """The offset that the next record will get."""

    def committed(self, reader: str, topic: str, partition: int) -> int:
        """The offset before which a reader has finished with every record, and sent its outputs."""


def route(events: Iterable[Event], partitions: int) -> list[Outgoing]:
    """A record for each topic and partition that each event belongs on."""
    records = []
    for event in events:
        key, value = key_of(event), encode(event)
        for topic in topics_of(type(event)):
            places = topic.partitions_of(event, partitions)
            if isinstance(event, Closing) and event.copies > 1:
                places = range(partitions)
            records += [Outgoing(topic.name, partition, key, value) for partition in places]
    return records
