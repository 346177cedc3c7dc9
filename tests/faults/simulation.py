"""One seeded run of a story over the real handlers, real Redis and a real ledger, with a broker that misbehaves."""

import random
import uuid
import zlib
from collections import Counter
from contextlib import ExitStack, closing, suppress
from unittest.mock import patch

from fairwatt.errors import DependencyError
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.delivery.machine import Machine
from fairwatt.runtime.engines.readers import Reader, sink_feeders, state_key
from fairwatt.runtime.state.archive import FilePages
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.back_office.books.ledger import Ledger
from tests.faults.faulty import Crash, FaultyLog, FaultyPages, FaultySink, FaultyStore
from tests.faults.story import Advance, Sent

MOST_TURNS = 20_000
PACES = (0.02, 0.3, 1, 1)
# Each run of 16 seeds has one of these. One partition of that service hardly moves until the story rests.
STRAGGLERS, SEEDS_PER_STRAGGLER = (None, "metering", None, "settlement"), 16
SMALL_LIMITS = {
    "fairwatt.runtime.state.tiers.RETIRE_SHELVES": (1, 1, 2, 14),
    "fairwatt.runtime.state.archive.PAGE_BYTES": (2000, 900_000),
    "fairwatt.runtime.state.shelves.CACHE_BYTES": (10_000, 16_000_000, 16_000_000),
    "fairwatt.runtime.delivery.machine.COMMIT_BYTES": (30_000, 16_000_000),
}


class Simulation:
    """Without a seed it is the calm run: one partition, no fault, and every service always up to date."""

    def __init__(self, story, client, seed=None):
        self.story, self.client, self.prefix = story, client, uuid.uuid4().hex
        self.random, self.faults = random.Random(seed), Counter()
        self.rate = 0 if seed is None else self.random.choice([0.01, 0.03, 0.06])
        straggler = STRAGGLERS[(seed or 0) // SEEDS_PER_STRAGGLER % len(STRAGGLERS)]
        self.log = FaultyLog(self, 1 if seed is None else 3 if straggler else self.random.choice([1, 2, 2, 2, 3]))
        self._stack, self._snapshots, self._frozen, self._turns = ExitStack(), {}, 0, 0
        self.pages = FaultyPages(self, self._stack.enter_context(closing(FilePages())))
        self.sink = FaultySink(self, self._stack.enter_context(Ledger(":memory:")))
        self._workers = {}
        self._specs = {spec.name: spec for spec in HANDLERS}
        self._shares = [
            (s.name, s.topic, p) for s in HANDLERS for p in range(s.topic.partition_count(self.log.partitions))
        ]
        self._shares += [(Ledger.name, topic, 0) for topic in Ledger.topics]
        self._pace = {s: self.random.choice(PACES) / (8 if s[0] == Ledger.name else 1) for s in self._shares}
        self._straggler = straggler and self.random.choice([s for s in self._shares if s[0] == straggler])
        if straggler:
            self._pace = {share: 0.01 if share[0] == Ledger.name else 1 for share in self._shares}

    def __enter__(self):
        self._stack.enter_context(patch("fairwatt_services.membership.directory.CHUNK_MEMBERS", 3))
        for name, choices in SMALL_LIMITS.items() if self.rate else ():
            self._stack.enter_context(patch(name, self.random.choice(choices)))
        return self

    def __exit__(self, *_):
        self.client.delete(*(state_key(self.prefix, name, partition) for name, _, partition in self._shares))
        self._stack.close()

    def run(self):
        clock = self.story.clock(self.log, self.story.start)
        for step in self.story.steps:
            if isinstance(step, Sent):
                self._send(step)
            elif isinstance(step, Advance):
                clock = self._advance(clock, step.to)
                turns = self.random.randrange(40 if self._straggler else 12)
                self._work(turns) if self.rate else self._rest(with_ledger=False)
            else:
                self._rest(with_ledger=False)
        self._rest(with_ledger=True)
        return self.sink.ledger

    def strikes(self, fault, weight=1):
        happens = self.random.random() < self.rate * weight
        self.faults[fault] += happens
        return happens

    def moment(self, name):
        """A point between two steps of a commit, at which a worker may die, or freeze while others go on."""
        if self.strikes(f"crash {name}"):
            raise Crash
        if self._frozen == 1 and self.strikes(f"freeze {name}", 0.5):
            share = self._running
            self._work(2)
            self._turn(share)
            self._work(1)

    def _send(self, step):
        records = route([step.event], self.log.partitions)
        if step.is_misplaced:
            records = [record._replace(partition=zlib.crc32(record.key) % self.log.partitions) for record in records]
        self.log.accept(records)

    def _advance(self, clock, to):
        """A clock that dies starts again from its last tick."""
        last_tick = clock.now
        while True:
            with suppress(Crash):
                clock.advance(to)
                return clock
            clock = self.story.clock(self.log, last_tick)

    def _behind(self):
        return [s for s in self._shares if self.log.committed(s[0], s[1].name, s[2]) < self.log.end(s[1].name, s[2])]

    def _work(self, turns):
        for _ in range(turns):
            if behind := [s for s in self._behind() if s != self._straggler or self.random.random() < 0.01]:
                self._turn(self.random.choices(behind, [self._pace[share] for share in behind])[0])

    def _rest(self, *, with_ledger):
        while behind := [share for share in self._behind() if with_ledger or share[0] != Ledger.name]:
            for share in self.random.sample(behind, len(behind)):
                self._turn(share)
        self.log.land_delayed()

    def _turn(self, share):
        """One worker takes one batch. While it is busy or frozen, a rival may be given the same partition."""
        self._turns += 1
        if self._turns > MOST_TURNS:
            raise AssertionError("the services never catch up")
        name, topic, partition = share
        if not (records := self._fetch(share)) or (name == Ledger.name and self._frozen):
            return
        self._lose_state(share)
        idle = self._workers.setdefault(share, [])
        is_new = not idle or self.strikes("rebalance")
        reader = self._start(share) if is_new else idle.pop(self.random.randrange(len(idle)))
        self._running, self._frozen = share, self._frozen + 1
        try:
            reader.consume(records)
            self.moment("before the offset is committed")
            self.log.commit(name, topic.name, partition, records[-1].offset + 1)
            idle[:] = [reader] if name == Ledger.name else [*idle[-1:], reader]
        except (Crash, DependencyError):
            idle[:] = [] if name == Ledger.name else idle
        finally:
            self._frozen -= 1

    def _fetch(self, share):
        name, topic, partition = share
        start, end = self.log.committed(name, topic.name, partition), self.log.end(topic.name, partition)
        if self.rate and self.random.random() < 0.3 and start < end:
            end = self.random.randint(start + 1, end)
        if self.strikes("redelivery", 2):
            start = self.random.randint(max(start - 50, 0), start)
        records = list(self.log.read(topic.name, partition, start, end))
        if len(records) > 1 and self.strikes("dropped fetch", 2):
            del records[self.random.randrange(len(records) - 1)]
        return records

    def _start(self, share):
        name, topic, partition = share
        if name == Ledger.name:
            return next(reader for reader in sink_feeders(self.sink, self.log) if reader.topic is topic)
        store = FaultyStore(self, state_key(self.prefix, name, partition))
        machine = Machine(self._specs[name], partition, log=self.log, pages=self.pages, store=store)
        return Reader(name, topic, partition, machine.consume)

    def _lose_state(self, share):
        """Redis goes back to a snapshot, or to nothing."""
        key = state_key(self.prefix, share[0], share[2])
        if share[0] == Ledger.name or not self.rate:
            return
        if self.strikes("Redis loses writes"):
            self.client.delete(key)
            if snapshot := self._snapshots.get(key):
                self.client.restore(key, 0, snapshot)
        elif self.random.random() < 0.2:
            self._snapshots[key] = self.client.dump(key)
