"""Feeds a reader that keeps its own store, as the ledger does, and sends nothing."""

from collections.abc import Sequence
from typing import Protocol

from fairwatt.events.access import ItemsRefused, RefusedItem
from fairwatt.events.base import Event
from fairwatt.events.feedback import InputsRejected
from fairwatt.events.topics import PAYMENTS, Topic
from fairwatt.runtime.delivery.inbox import Position, decode_trusted, own_stamp
from fairwatt.runtime.delivery.log import Log, Record
from fairwatt.runtime.delivery.screen import RefusedError, screen

WRITE_BYTES = 32_000_000


class Sink(Protocol):
    """It reads topics of one partition."""

    name: str
    topics: Sequence[Topic]

    def position(self, topic: Topic) -> Position | None:
        """What was last written for the topic."""

    def write(self, topic: Topic, events: Sequence[tuple[int, Event]], position: Position) -> None:
        """Stores the events, each given with its offset, and the position: all or nothing."""


class SinkFeeder:
    """Gives a sink each event of one topic once and in order, fetching from the log any that it lacks."""

    def __init__(self, sink: Sink, topic: Topic, *, log: Log) -> None:
        self._sink, self._topic, self._log = sink, topic, log
        self._position: Position | None = None

    def consume(self, records: Sequence[Record]) -> None:
        """When this returns, the engine may commit the records' offsets."""
        position, self._position = self._position or self._saved_position(), None
        events: list[tuple[int, Event]] = []
        size = 0
        for record in position.unread(records, self._log, self._topic, 0):
            if event := self._event_of(record, position):
                events.append((record.offset, event))
            size += 1 + len(record.value)
            if size >= WRITE_BYTES:
                self._sink.write(self._topic, events, position)
                events, size = [], 0
        if size:
            self._sink.write(self._topic, events, position)
        self._position = position

    def _saved_position(self) -> Position:
        position = self._sink.position(self._topic) or Position(partitions=self._log.partitions)
        position.check(self._log, self._topic, 0)
        return position

    def _event_of(self, record: Record, position: Position) -> Event | None:
        if stamp := own_stamp(record, self._topic, self._sink.name, 0):
            return decode_trusted(record, self._topic, 0) if position.admit(stamp) else None
        try:
            return screen(record, self._topic, 0, self._log.partitions)
        except RefusedError as refused:
            return self._refusal(refused)

    def _refusal(self, refused: RefusedError) -> Event | None:
        """A sink sends nothing, so it records a rejection itself; but a handler reads the payments too."""
        if self._topic is PAYMENTS or not isinstance(reply := refused.replies[0], InputsRejected):
            return None
        return ItemsRefused(
            source=reply.source, kind=reply.kind, items=[RefusedItem(reason=reply.rejections[0].reason)]
        )
