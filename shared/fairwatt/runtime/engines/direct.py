"""The engine of a replay: the handlers pass each other the events themselves, and keep their state in memory.

A replay that fails is simply run again, so nothing is encoded, stamped or saved for recovery. Every topic has one
partition, and the handlers take turns in the same order as on the embedded engine, so each event has the same offset.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.codec import encode
from fairwatt.events.topics import Topic, key_of, topics_of
from fairwatt.runtime.delivery.fence import Fence
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.delivery.screen import RefusedError, screen
from fairwatt.runtime.delivery.sink import Sink
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.state.archive import Archive, FilePages, Pages
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import MemoryStore
from fairwatt.runtime.state.tiers import Tiers


class _Service:
    def __init__(self, spec: HandlerSpec, pages: Pages) -> None:
        self.topic, self.inbox = spec.topic, list[Event]()
        self.state = State(Tiers(MemoryStore(), Archive(pages), []))
        self._handle, self._fence = spec.build(self.state).handle, Fence(self.state)
        self._from_outside, self._offset = frozenset(spec.topic.from_outside), 0

    def work(self) -> Iterator[Event]:
        """Empties the inbox, and yields the outputs."""
        events, handle = self.inbox.copy(), self._handle
        self.inbox.clear()
        for offset, event in enumerate(events, self._offset):
            if type(event) not in self._from_outside:
                yield from handle(event)
                continue
            try:
                screened = self._screen(event, offset)
            except RefusedError as refused:
                yield from refused.replies
                continue
            for admitted in self._fence.admit(screened, 0):
                yield from handle(admitted)
        self._offset += len(events)

    def _screen(self, event: Event, offset: int) -> Event:
        """A period's event that names its source would pass unchanged. The few others go through their JSON."""
        if isinstance(event, PeriodEvent) and getattr(event, "source", True):
            return event
        return screen(Record(offset, key_of(event), encode(event), None), self.topic, 0, 1)


class DirectEngine:
    def __init__(self, handlers: Sequence[HandlerSpec], sink: Sink, pages: Pages) -> None:
        self._services, self._sink = [_Service(spec, pages) for spec in handlers], sink
        self._unwritten: dict[Topic, list[Event]] = {topic: [] for topic in sink.topics}
        self._written: dict[Topic, int] = defaultdict(int)
        self._queues: dict[type[Event], list[list[Event]]] = {}

    def send(self, events: Iterable[Event]) -> None:
        """Handles the events, and everything that follows from them."""
        self._deliver(events)
        while any(service.inbox for service in self._services):
            for service in self._services:
                self._deliver(service.work())
        for service in self._services:
            service.state.shed()
        self._write()

    def finish(self) -> None:
        """Each `send` has already run to the end."""

    def _deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            for queue in self._queues.get(type(event)) or self._find_queues(type(event)):
                queue.append(event)

    def _find_queues(self, kind: type[Event]) -> list[list[Event]]:
        topics = topics_of(kind)
        inboxes = [service.inbox for service in self._services if service.topic in topics]
        self._queues[kind] = inboxes + [queue for topic, queue in self._unwritten.items() if topic in topics]
        return self._queues[kind]

    def _write(self) -> None:
        for topic, queue in self._unwritten.items():
            if queue:
                events = list(enumerate(queue, self._written[topic]))
                self._written[topic] += len(queue)
                queue.clear()
                self._sink.write(topic, events, Position(partitions=1, offset=self._written[topic]))


@contextmanager
def direct_engine(handlers: Sequence[HandlerSpec], sink: Sink) -> Iterator[DirectEngine]:
    with closing(FilePages()) as pages:
        yield DirectEngine(handlers, sink, pages)
