"""The engine of a replay: the handlers pass each other the events themselves, and keep their state in memory.

A replay that fails is simply run again, so nothing is encoded, stamped or saved for recovery. Every topic has one
partition, and the handlers take turns in the same order as on the embedded engine, so each event has the same offset.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.codec import encode
from fairwatt.events.topics import Topic, key_of, topics_of
from fairwatt.runtime.delivery.fence import Fence
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.delivery.screen import RefusedError, screen
from fairwatt.runtime.delivery.sink import Sink
from fairwatt.runtime.handler import HandlerSpec, RunHandler
from fairwatt.runtime.state.archive import Archive, FilePages, Pages
from fairwatt.runtime.state.memory_store import MemoryStore
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.tiers import Tiers


class _Service:
    def __init__(self, spec: HandlerSpec, pages: Pages) -> None:
        self.topic, self.inbox = spec.topic, list[Event]()
        self.state = State(Tiers(MemoryStore(), Archive(pages), []))
        self._handler, self._fence = spec.build(self.state), Fence(self.state)
        self._from_outside, self._offset = frozenset(spec.topic.from_outside), 0

    def work(self) -> Iterable[Event]:
        """Empties the inbox, and gives the outputs."""
        events = self.inbox.copy()
        self.inbox.clear()
        if not self._from_outside and isinstance(self._handler, RunHandler):
            return self._handler.handle_run(events)
        return self._handle_each(events)

    def _handle_each(self, events: list[Event]) -> Iterator[Event]:
        handle = self._handler.handle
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
        if isinstance(event, PeriodEvent) and vars(event).get("source", True):
            return event
        return screen(Record(offset, key_of(event), encode(event), None), self.topic, 0, 1)


class Stage:
    """Some of the handlers. Whatever belongs on one of the `onward` topics is passed on, in order."""

    def __init__(self, handlers: Sequence[HandlerSpec], pages: Pages, *, onward: Collection[Topic]) -> None:
        self._services, self._onward_topics = [_Service(spec, pages) for spec in handlers], onward
        self._onward: list[Event] = []
        self._queues: dict[type[Event], list[list[Event]]] = {}

    def run(self, events: Iterable[Event]) -> list[Event]:
        """Handles the events, and everything that follows from them."""
        self._deliver(events)
        while any(service.inbox for service in self._services):
            for service in self._services:
                self._deliver(service.work())
        for service in self._services:
            service.state.shed()
        onward = self._onward.copy()
        self._onward.clear()
        return onward

    def _deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            for queue in self._queues.get(type(event)) or self._find_queues(type(event)):
                queue.append(event)

    def _find_queues(self, kind: type[Event]) -> list[list[Event]]:
        topics = topics_of(kind)
        self._queues[kind] = [service.inbox for service in self._services if service.topic in topics]
        if any(topic in self._onward_topics for topic in topics):
            self._queues[kind].append(self._onward)
        return self._queues[kind]


class DirectEngine:
    def __init__(self, handlers: Sequence[HandlerSpec], sink: Sink, pages: Pages) -> None:
        self._stage, self._sink = Stage(handlers, pages, onward=sink.topics), sink
        self._written: dict[Topic, int] = defaultdict(int)

    def send(self, events: Iterable[Event]) -> None:
        """Handles the events, and writes everything that follows from them to the sink."""
        by_topic: dict[Topic, list[Event]] = defaultdict(list)
        for event in self._stage.run(events):
            for topic in topics_of(type(event)):
                by_topic[topic].append(event)
        for topic in self._sink.topics:
            if numbered := list(enumerate(by_topic[topic], self._written[topic])):
                self._written[topic] += len(numbered)
                self._sink.write(topic, numbered, Position(partitions=1, offset=self._written[topic]))

    def finish(self) -> None:
        """Each `send` has already run to the end."""


@contextmanager
def direct_engine(handlers: Sequence[HandlerSpec], sink: Sink) -> Iterator[DirectEngine]:
    with closing(FilePages()) as pages:
        yield DirectEngine(handlers, sink, pages)
