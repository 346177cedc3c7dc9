"""Reads one partition without gaps or repeats.

A handler stamps each output with its own name and partition, and a number made from the offset of
the input that caused it. Handlers are deterministic, so an output that is sent again, after a crash
or by a worker that has lost its partition, has the same number and is dropped. The stamp also names
the output before it in the same send, so that none is taken ahead of one that the broker refused.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from fairwatt.errors import BooksError, InputError
from fairwatt.events.base import Event, Model
from fairwatt.events.codec import decode
from fairwatt.events.topics import Spread, Topic
from fairwatt.runtime.delivery.log import Log, Record

OUTPUTS_PER_INPUT = 2**32
EVENT_START = b'{"type":"'
_STAMP = re.compile(rb"([\w-]{1,100}/\d{1,2}) (\d{1,30}) (-1|\d{1,30})")


class Stamp(NamedTuple):
    sender: str
    number: int
    previous: int

    def encode(self) -> bytes:
        return f"{self.sender} {self.number} {self.previous}".encode()

    @classmethod
    def decode(cls, data: bytes | None) -> "Stamp | None":
        """None for a record from outside."""
        found = _STAMP.fullmatch(data) if data else None
        return cls(found[1].decode(), int(found[2]), int(found[3])) if found else None


class Position(Model):
    """How far a reader has come in a partition. It is saved together with what the reader made of it."""

    version: int = 1  # Of what the reader saves.
    partitions: int
    offset: int = 0
    seen: dict[str, int] = {}

    def check(self, log: Log, topic: Topic, partition: int) -> None:
        """Stops a reader whose saved state does not belong to this log."""
        if self.partitions != log.partitions:
            raise BooksError(
                f"the deployment was made with {self.partitions} partitions, not {log.partitions}; set that again"
            )
        if self.offset and self.offset > log.end(topic.name, partition):
            raise BooksError(
                f"the saved state is ahead of the topic {topic.name}, so Kafka has lost records or is another "
                "cluster; restore Kafka, or run `fairwatt rebuild` to go on from what it holds"
            )

    def unread(self, records: Iterable[Record], log: Log, topic: Topic, partition: int) -> Iterator[Record]:
        """The records not yet read, with any that were skipped fetched from the log. Moves the offset."""
        for record in records:
            if record.offset > self.offset:
                for missed in log.read(topic.name, partition, self.offset, record.offset):
                    self.offset = missed.offset + 1
                    yield missed
            if record.offset >= self.offset:
                self.offset = record.offset + 1
                yield record

    def admit(self, stamp: Stamp) -> bool:
        """Whether a stamped record is the next from its sender; if so, it is now seen."""
        if not stamp.previous <= self.seen.get(stamp.sender, -1) < stamp.number:
            return False
        self.seen[stamp.sender] = stamp.number
        return True


def own_stamp(record: Record, topic: Topic, reader: str, partition: int) -> Stamp | None:
    """None for a record from outside, also one with a copied header that no service could have given it."""
    stamp = Stamp.decode(record.stamp)
    if stamp is None or not topic.from_outside:
        return stamp
    sender, _, origin = stamp.sender.partition("/")
    if sender == reader:
        return stamp if int(origin) != partition and topic.spread is not Spread.NONE else None
    is_event = record.value.startswith(EVENT_START) and not record.value.startswith(_input_starts(topic))
    return stamp if is_event and topic.from_services else None


@cache
def _input_starts(topic: Topic) -> tuple[bytes, ...]:
    return tuple(b'%s%s"' % (EVENT_START, event.model_fields["type"].default.encode()) for event in topic.from_outside)


def decode_trusted(record: Record, topic: Topic, partition: int) -> Event:
    """A record that a service wrote. It cannot be skipped, since money may rest on it."""
    try:
        return decode(record.value, topic.from_services)
    except InputError as error:
        place = record.place(topic.name, partition)
        raise BooksError(f"cannot read {place}, perhaps from a newer release: {error}") from None
