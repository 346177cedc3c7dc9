"""Real faults that strike running workers and their servers. Each returns when it is over, and says what it did."""

import itertools
import random
import signal
import time
from typing import NamedTuple

from fairwatt.runtime.engines.kafka_log import TIMEOUT_SECONDS
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.store import TOKEN, connect
from fairwatt_app.operations.stack.supervisor import worker
from fairwatt_app.operations.wiring import BACK_OFFICE, SERVICES
from fairwatt_services.back_office.books.ledger import FILE_NAME
from tests.support.disks import filled

MOST_EXTRA_WORKERS = 3


class Struck(NamedTuple):
    fault: str
    started_at: float
    ended_at: float


class RealFaults:
    def __init__(self, supervisor, deployment, cluster, *, seed):
        self._supervisor, self._deployment, self._logs = supervisor, deployment, cluster.folder / "logs"
        self._cluster, self._redis, self._random = cluster, connect(cluster.redis.url), random.Random(seed)
        self._victims = itertools.cycle([*reversed(SERVICES), BACK_OFFICE])
        self._numbers, self._extra = itertools.count(2), []
        self.done, self._started_at = [], time.time()

    def strike(self, fault):
        started_at, what = time.time(), getattr(self, fault)()
        self.done.append(Struck(fault, started_at, time.time()))
        print(f"{time.time() - self._started_at:5.0f} s  {len(self.done):3}  {what}", flush=True)

    def kill_worker(self):
        service = next(self._victims)
        victim = self._in_mid_commit(service)
        victim.send(signal.SIGKILL)
        return f"killed {victim.name}"

    def add_worker(self):
        return f"added {self._add(self._random.choice(list(SERVICES))).name}"

    def remove_worker(self):
        leaver = self._extra.pop(0)
        self._supervisor.remove(leaver)
        return f"removed {leaver.name}"

    def freeze_worker(self):
        """It wakes in the middle of its batch, when another has taken its partitions and gone on."""
        service = self._random.choice(["settlement", "scoring", "metering", "forecast-intake"])
        victim, group = self._in_mid_commit(service), self._deployment.qualify(service)
        victim.send(signal.SIGSTOP)
        try:
            self._add(service)
            self.wait(lambda: victim.name not in (self._cluster.members_of(group) or [victim.name]), pause=0.5)
            self.pause(2)
        finally:
            victim.send(signal.SIGCONT)
        return f"froze {victim.name} until it lost its partitions"

    def twin_worker(self):
        """A second worker with the same id gets the first thrown out of its group, and then goes away."""
        service = self._random.choice(["bidding", "storage-scheduler"])
        group, victim = self._deployment.qualify(service), self._in_mid_commit(service)
        twin = worker(service, 1, self._deployment, self._logs.with_name("twin-logs"))
        before = self._cluster.members_of(group).get(victim.name)
        twin.start()
        try:
            self.wait(lambda: self._cluster.members_of(group).get(victim.name, before) != before, pause=0.3)
            self.pause(1)
        finally:
            twin.stop(seconds=0)
        return f"gave {victim.name} a twin for a moment"

    def lose_redis_writes(self, *, keep_snapshot=True):
        self._in_mid_commit("settlement")
        self._cluster.kill_redis(keep_snapshot=keep_snapshot)
        self.pause(self._random.uniform(0, 2))
        self._cluster.redis.start()
        return f"killed Redis, which lost {'its last writes' if keep_snapshot else 'everything'}"

    def lose_all_redis(self):
        return self.lose_redis_writes(keep_snapshot=False)

    def kill_broker(self, *, seconds=0, away_seconds=0):
        """A lone broker comes back soon. One of several stays away until it is the turn of the next."""
        brokers = self._cluster.brokers
        self._cluster.start()
        self._in_mid_commit("metering")
        brokers.append(brokers.pop(0))
        brokers[-1].stop(seconds=seconds)
        if len(brokers) == 1:
            self.pause(away_seconds)
            brokers[0].start(wait=False)
            self.wait(brokers[0].is_listening)
        return f"{'stopped' if seconds else 'killed'} the broker at {brokers[-1].address}"

    def stop_broker(self):
        """It stays away for longer than a worker waits."""
        return self.kill_broker(seconds=30, away_seconds=TIMEOUT_SECONDS + 10)

    def lose_ledger(self):
        self._in_mid_commit(BACK_OFFICE).stop(seconds=0)
        for path in self._deployment.data_dir.glob(f"{FILE_NAME}*"):
            path.unlink()
        return "killed the back office and deleted its ledger"

    def cut_off_kafka(self):
        """The workers lose their group, and at its longest the cut outlasts their patience."""
        return self._cut(self._cluster.kafka_links, "Kafka", self._random.choice([10, TIMEOUT_SECONDS + 10]))

    def cut_off_redis(self):
        """At its longest the cut outlasts the client's time-out."""
        return self._cut([self._cluster.redis_link], "Redis", self._random.choice([10, 10, 65]))

    def fill_kafka_disk(self):
        self._cluster.start()
        broker = self._cluster.brokers[0]
        is_felt = self._fill(broker.log_file.parent, lambda: not broker.pid)
        self.pause(2)
        if not broker.pid:
            broker.start(wait=False)
            self.wait(broker.is_listening)
        return f"filled Kafka's disk, {'which stopped it' if is_felt else 'which it outlived'}"

    def fill_redis_disk(self):
        """For this fault it keeps an append-only file, as a pilot's does."""
        self._redis.config_set("appendonly", "yes")
        self.wait(lambda: not self._persistence("aof_rewrite_in_progress") + self._persistence("aof_rewrite_scheduled"))
        is_felt = self._fill(self._cluster.folder / "redis", lambda: self._persistence("aof_last_write_status") != "ok")
        self.wait(lambda: self._persistence("aof_last_write_status") == "ok")
        self._redis.config_set("appendonly", "no")
        return f"filled Redis's disk, {'so that it refused writes' if is_felt else 'while it had nothing to write'}"

    def fill_ledger_disk(self):
        office = self._worker(BACK_OFFICE)
        self.wait(lambda: office.pid)
        before = office.pid
        is_felt = self._fill(self._cluster.folder / "ledger", lambda: office.pid != before)
        return f"filled the ledger's disk, {'which stopped the back office' if is_felt else 'while it was idle'}"

    def _cut(self, links, server, seconds):
        self._in_mid_commit("metering")
        for link in links:
            link.cut()
        self.pause(seconds)
        deliver = self._random.random() < 0.5
        for link in links:
            link.mend(deliver=deliver)
        return (
            f"cut the workers off from {server} for {seconds} s, and {'delayed' if deliver else 'lost'} what they sent"
        )

    def _fill(self, disk, is_felt):
        """Keeps a disk full until a few seconds after that is felt, and says whether it was."""
        latest = time.monotonic() + 20
        with filled(disk):
            self.wait(lambda: is_felt() or time.monotonic() > latest)
            self.pause(4)
            return is_felt()

    def _persistence(self, name):
        return self._redis.info("persistence")[name]

    def _worker(self, service):
        return next(process for process in self._supervisor.processes if process.name == f"{service}-1")

    def _add(self, service):
        if len(self._extra) == MOST_EXTRA_WORKERS:
            self.remove_worker()
        self._extra.append(worker(service, next(self._numbers), self._deployment, self._logs))
        self._supervisor.add(self._extra[-1])
        return self._extra[-1]

    def _in_mid_commit(self, service):
        """Returns a worker of the service, if it can just as the service has saved its state and is about to send."""
        victim = self._worker(service)
        names = [spec.name for spec in SERVICES.get(service, SERVICES["settlement"])]
        keys = [state_key(self._deployment.prefix, n, p) for n in names for p in range(self._deployment.partitions)]
        self.wait(lambda: victim.pid)
        self.pause(self._random.uniform(0, 0.5))
        before, latest = [self._redis.hget(key, TOKEN) for key in keys], time.monotonic() + 10
        while time.monotonic() < latest and [self._redis.hget(key, TOKEN) for key in keys] == before:
            self._supervisor.check()
            time.sleep(0.0005)
        self.wait(lambda: victim.pid)
        return victim

    def pause(self, seconds):
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > until)

    def wait(self, is_done, pause=0.02):
        deadline = time.monotonic() + 400
        while not is_done():
            assert time.monotonic() < deadline, "the harness has waited for too long"
            self._supervisor.check()
            time.sleep(pause)
