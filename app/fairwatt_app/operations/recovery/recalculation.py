"""Runs every handler afresh over a deployment's inbound topics, and writes nothing to the deployment."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from fairwatt.errors import BooksError
from fairwatt.events.codec import decode, encode
from fairwatt.events.topics import FORECASTS, MEMBERS, READINGS
from fairwatt.runtime.delivery.inbox import own_stamp
from fairwatt.runtime.delivery.log import Log, Outgoing, Record
from fairwatt.runtime.engines.embedded import EmbeddedEngine, MemoryLog
from fairwatt.runtime.engines.kafka_log import Place
from fairwatt.runtime.engines.readers import Reader, machines
from fairwatt.runtime.state.archive import FilePages
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.engines import scratch_redis
from fairwatt_services.back_office.books.ledger import Ledger

INBOUND = {topic.name: topic for topic in (MEMBERS, FORECASTS, READINGS)}
RECORDS_PER_BATCH = 5000
BYTES_PER_BATCH = 8_000_000


def inbound_places(partitions: int) -> list[Place]:
    return [(name, number) for name, topic in INBOUND.items() for number in range(topic.partition_count(partitions))]


class _Shadow(MemoryLog):
    """Takes the place of every topic but the inbound ones.

    Those also hold rosters and forwarded inputs, whose place in the log decided what was on time. They are
    read where they are, but only trusted if the recalculation makes the same.
    """

    def __init__(self, recorded: Log) -> None:
        super().__init__(recorded.partitions)
        self._recorded = recorded
        self.made: set[int] = set()

    def send(self, records: Sequence[Outgoing]) -> None:
        self.made.update(_fingerprint(record.topic, record) for record in records if record.topic in INBOUND)
        super().send([record for record in records if record.topic not in INBOUND])

    def read(self, topic: str, partition: int, start: int, end: int) -> Iterator[Record]:
        return (self._recorded.read if topic in INBOUND else super().read)(topic, partition, start, end)


def _fingerprint(topic: str, record: Record | Outgoing) -> int:
    """A roster is compared by its meaning, since a later release may add a field with a default."""
    is_roster = record.value.startswith(b'{"type":"roster_')
    return hash((topic, encode(decode(record.value)) if is_roster else record.value))


class Recalculation:
    def __init__(self, recorded: Log, shadow: _Shadow, readers: Sequence[Reader], engine: EmbeddedEngine) -> None:
        self._recorded, self._shadow, self._engine = recorded, shadow, engine
        self._readers = {(reader.topic.name, reader.partition): reader for reader in readers}
        self._offsets = dict.fromkeys(self._readers, 0)
        self._unconfirmed: dict[int, str] = {}

    def run_to(self, ends: Mapping[Place, int]) -> None:
        """The partition that is furthest behind goes next, so that few periods wait for each other."""
        unread = {p: self._recorded.read(*p, self._offsets[p], ends[p]) for p in ends if self._offsets[p] < ends[p]}
        while unread:
            place = min(unread, key=lambda p: (p[0] != MEMBERS.name, self._offsets[p] / ends[p]))
            if batch := list(_batch(unread[place])):
                self._consume(place, batch)
            else:
                del unread[place]

    def check_rosters(self) -> None:
        """Call it last. Ends are read one after another, so a record's cause may lie just beyond them."""
        unconfirmed = {mark: where for mark, where in self._unconfirmed.items() if mark not in self._shadow.made}
        if unconfirmed:
            self.run_to({place: self._recorded.end(*place) for place in self._readers})
        if where := next((where for mark, where in unconfirmed.items() if mark not in self._shadow.made), None):
            raise BooksError(f"the record at {where} claims to be a service's, but no recorded input gives rise to it")

    def _consume(self, place: Place, records: list[Record]) -> None:
        topic, reader = INBOUND[place[0]], self._readers[place]
        for record in records:
            if own_stamp(record, topic, reader.name, reader.partition):
                self._unconfirmed.setdefault(_fingerprint(topic.name, record), record.place(*place))
        reader.consume(records)
        self._offsets[place] = records[-1].offset + 1
        self._engine.run()
        self._shadow.forget()


def _batch(records: Iterator[Record]) -> Iterator[Record]:
    size = 0
    for record in islice(records, RECORDS_PER_BATCH):
        yield record
        if (size := size + len(record.value)) > BYTES_PER_BATCH:
            return


@contextmanager
def recalculation(recorded: Log, ledger: Ledger, scratch: Path) -> Iterator[Recalculation]:
    """Gives a recalculation that keeps its state in a throwaway Redis, and writes its payments to `ledger`."""
    with scratch_redis(None, scratch) as (url, prefix), connect(url) as client, closing(FilePages()) as pages:
        shadow = _Shadow(recorded)
        first = [spec for spec in HANDLERS if spec.topic.name in INBOUND]
        later = [spec for spec in HANDLERS if spec not in first and spec.topic not in Ledger.topics]
        readers = [reader for spec in first for reader in machines(spec, shadow, pages, client, prefix)]
        engine = EmbeddedEngine(later, ledger, log=shadow, pages=pages, client=client, prefix=prefix)
        yield Recalculation(recorded, shadow, readers, engine)
