"""Runs a handler on one partition. The order of a commit is written here, once, for both engines."""

import logging
from collections.abc import Iterable, Sequence

from pydantic import ValidationError

from fairwatt.errors import BooksError, DependencyError
from fairwatt.events.base import Event
from fairwatt.runtime.delivery.fence import Fence
from fairwatt.runtime.delivery.inbox import Position, decode_trusted, own_stamp
from fairwatt.runtime.delivery.log import Log, Outgoing, Record, route
from fairwatt.runtime.delivery.outbox import Outbox, fetch, pack, stow, unpack
from fairwatt.runtime.delivery.screen import RefusedError, screen
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.state.archive import Archive, Pages
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import StaleStateError, Store
from fairwatt.runtime.state.tiers import Tiers

POSITION, OUTBOX = "#position", "#outbox"
COMMIT_BYTES = 16_000_000
ATTEMPTS = 5

logger = logging.getLogger(__name__)


class Machine:
    """State, outputs and offset are saved together; the outputs are sent; the engine commits last.

    After any failure it starts again from what Redis holds, and reads from the log whatever that
    lacks. So it never carries on from an empty or outdated state.
    """

    def __init__(self, spec: HandlerSpec, partition: int, *, log: Log, pages: Pages, store: Store) -> None:
        self._spec, self._partition, self._log, self._pages, self._store = spec, partition, log, pages, store
        self._run: _Run | None = None

    def consume(self, records: Sequence[Record]) -> None:
        """When this returns, the engine may commit the records' offsets."""
        for _ in range(ATTEMPTS):
            run, self._run = self._run, None
            try:
                run = run or _Run(self._spec, self._partition, self._log, Archive(self._pages), self._store)
                run.consume(records)
            except StaleStateError:
                continue
            self._run = run
            return
        raise DependencyError(f"another worker keeps changing {self._spec.name}/{self._partition}")


class _Run:
    """A handler and its state, for as long as nothing goes wrong."""

    def __init__(self, spec: HandlerSpec, partition: int, log: Log, archive: Archive, store: Store) -> None:
        self._spec, self._topic, self._partition, self._log = spec, spec.topic, partition, log
        self._name, self._archive = f"{spec.name}/{partition}", archive
        self._position = Position(version=spec.state_version, partitions=log.partitions)
        fields = store.open()
        while fields and not self._resume(*store.read([POSITION, OUTBOX])):
            logger.info("Migrating the state of %s to version %d, from its topic", self._name, spec.state_version)
            store.erase()
            fields = store.open()
        self._state = State(Tiers(store, archive, fields), partition=partition, partitions=log.partitions)
        self._fence = Fence(self._state)
        self._handler = spec.build(self._state)

    def _resume(self, position: bytes, outbox: bytes) -> bool:
        """Goes on from the saved state, and says whether it could. It cannot if the state has an older version."""
        try:
            saved = Position.model_validate_json(position)
        except ValidationError:
            raise BooksError(f"the state of {self._name} is damaged; run `fairwatt rebuild`") from None
        if saved.version > self._spec.state_version:
            raise BooksError(f"the state of {self._name} was saved by a newer release; install that one again")
        saved.check(self._log, self._topic, self._partition)
        if saved.version < self._spec.state_version:
            return False
        self._position = saved
        self._log.send(unpack(fetch(outbox, self._archive)))
        return True

    def consume(self, records: Sequence[Record]) -> None:
        sent_before = self._sent_before() if records[0].offset > self._position.offset else 0
        outbox, size = Outbox(self._name), 0
        for record in self._position.unread(records, self._log, self._topic, self._partition):
            try:
                outputs = self._outputs_of(record)
            except Exception as error:
                error.add_note(f"It was handling {record.place(self._topic.name, self._partition)}")
                raise
            size += 1 + len(record.value)
            if outputs:
                size += sum(len(output.value) for output in outputs)
                if record.offset >= sent_before:
                    outbox.add(outputs, input_offset=record.offset)
            if size >= COMMIT_BYTES:
                self._commit(outbox)
                outbox, size = Outbox(self._name), 0
        if size:
            self._commit(outbox)

    def _sent_before(self) -> int:
        """An offset is committed only once its outputs are sent, so catching up to it can be silent."""
        return self._log.committed(self._spec.name, self._topic.name, self._partition)

    def _commit(self, outbox: Outbox) -> None:
        unsent = stow(pack(outbox.records), self._archive)
        self._state.save({POSITION: self._position.model_dump_json().encode(), OUTBOX: unsent})
        self._log.send(outbox.records)

    def _outputs_of(self, record: Record) -> list[Outgoing]:
        stamp = own_stamp(record, self._topic, self._spec.name, self._partition) if record.stamp else None
        if stamp is None:
            return self._from_outside(record, self._partition)
        if not self._position.admit(stamp):
            return []
        sender, _, origin = stamp.sender.partition("/")
        if sender == self._spec.name:
            return self._from_outside(record, int(origin))
        return self._route(self._handler.handle(decode_trusted(record, self._topic, self._partition)))

    def _from_outside(self, record: Record, origin: int) -> list[Outgoing]:
        try:
            event = screen(record, self._topic, self._partition, self._log.partitions)
        except RefusedError as refused:
            return self._route(refused.replies)
        home = self._topic.partitions_of(event, self._log.partitions)
        if self._partition not in home:
            return [Outgoing(self._topic.name, home[0], record.key, record.value)]
        outputs: list[Outgoing] = []
        for admitted in self._fence.admit(event, origin):
            if events := self._handler.handle(admitted):
                outputs += self._route(events)
        return outputs

    def _route(self, events: Iterable[Event]) -> list[Outgoing]:
        return route(events, self._log.partitions)
