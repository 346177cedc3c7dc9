"""A whole deployment in one process, on real Redis, that keeps every record for a test to look at."""

import tempfile
import uuid
from functools import cache
from pathlib import Path

from fairwatt.events.codec import decode
from fairwatt.events.topics import topics_of
from fairwatt.files import load_folder
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.embedded import EmbeddedEngine, MemoryLog
from fairwatt.runtime.state.archive import FilePages
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger


@cache
def blank_ledger():
    """A copy opens three times as fast as a new one is made."""
    with tempfile.TemporaryDirectory() as folder:
        Ledger(path := Path(folder, FILE_NAME)).close()
        return path.read_bytes()


class World:
    def __init__(self, redis_url, folder, *, partitions=1):
        folder.mkdir(parents=True)
        self.log, self.pages, self.redis = MemoryLog(partitions), FilePages(), connect(redis_url)
        (folder / FILE_NAME).write_bytes(blank_ledger())
        self.ledger, self.prefix = Ledger(folder / FILE_NAME), uuid.uuid4().hex
        self.restart()

    def restart(self):
        """Drops everything that the handlers hold in memory."""
        self.engine = EmbeddedEngine(
            HANDLERS, self.ledger, log=self.log, pages=self.pages, client=self.redis, prefix=self.prefix
        )

    def send(self, *events):
        """Sends events from outside, and runs until nothing more follows."""
        self.log.send(route(events, self.log.partitions))
        self.engine.run()

    def replay(self, folder, config=None):
        inputs = load_folder(folder, config)
        feed = Feed(inputs, find_span(inputs))
        for periods in feed.steps:
            self.send(*feed.events(periods))
        return self

    def events(self, event_type):
        """Every event of a type on the first topic that carries it, partition by partition."""
        topic = topics_of(event_type)[0].name
        partitions = range(self.log.partitions)
        records = [r for p in partitions for r in self.log.read(topic, p, 0, self.log.end(topic, p))]
        tag = b'{"type":"%s"' % event_type.model_fields["type"].default.encode()
        return [decode(record.value) for record in records if record.value.startswith(tag)]

    def query(self, sql, *parameters):
        with self.ledger.cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()

    def close(self):
        for key in self.redis.scan_iter(f"{self.prefix}:*"):
            self.redis.unlink(key)
        for resource in (self.redis, self.ledger, self.pages):
            resource.close()
