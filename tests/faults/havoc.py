"""The Kafka engine of a replay, with a real fault during each day."""

import itertools
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.kafka_log import TIMEOUT_SECONDS
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.store import TOKEN, connect
from fairwatt_app.operations.stack.supervisor import worker
from fairwatt_app.operations.wiring import BACK_OFFICE, SERVICES
from fairwatt_services.back_office.books.ledger import FILE_NAME

CALM_DAYS, MOST_EXTRA_WORKERS = 8, 3
# The first six are one of each kind, and a whole round kills every service.
ROUND = (
    *("kill_worker", "add_worker", "freeze_worker", "lose_redis_writes", "kill_broker", "remove_worker"),
    *("kill_worker", "kill_worker", "lose_ledger", "kill_worker", "lose_all_redis", "kill_worker", "freeze_worker"),
    *("stop_broker", "kill_worker", "twin_worker", "kill_worker", "kill_worker"),
)


class Havoc:
    def __init__(self, engine, cluster, *, faults, seed):
        self._engine, self._supervisor, self._deployment = engine, engine.supervisor, engine.deployment
        self._cluster, self._redis, self._random = cluster, connect(cluster.redis.url), random.Random(seed)
        self._plan = itertools.chain([None] * CALM_DAYS, itertools.islice(itertools.cycle(ROUND), faults))
        self._victims = itertools.cycle([*reversed(SERVICES), BACK_OFFICE])
        self._numbers, self._extra = itertools.count(2), []
        self._sending, self._started_at = None, time.monotonic()
        self.done = []

    def send(self, events):
        if (fault := next(self._plan, None)) is None:
            self._engine.send(events)
            return
        self._cluster.snapshot_redis()
        with ThreadPoolExecutor(1) as pool:
            self._sending = pool.submit(self._trickle, route(events, self._deployment.partitions))
            self.done.append(getattr(self, fault)())
            print(f"{time.monotonic() - self._started_at:5.0f} s  {len(self.done):3}  {self.done[-1]}", flush=True)
            self._wait(self._sending.done)
        self._sending.result()
        self._engine.send([])

    def finish(self):
        self._engine.finish()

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
            self._wait(lambda: victim.name not in (self._cluster.members_of(group) or [victim.name]), pause=0.5)
            self._pause(2)
        finally:
            victim.send(signal.SIGCONT)
        return f"froze {victim.name} until it lost its partitions"

    def twin_worker(self):
        """A second worker with the same id gets the first thrown out of its group, and then goes away."""
        service = self._random.choice(["bidding", "storage-scheduler"])
        group, victim = self._deployment.qualify(service), self._in_mid_commit(service)
        twin = worker(service, 1, self._deployment, self._deployment.data_dir / "twin-logs")
        before = self._cluster.members_of(group).get(victim.name)
        twin.start()
        try:
            self._wait(lambda: self._cluster.members_of(group).get(victim.name, before) != before, pause=0.3)
            self._pause(1)
        finally:
            twin.stop(seconds=0)
        return f"gave {victim.name} a twin for a moment"

    def lose_redis_writes(self, *, keep_snapshot=True):
        self._in_mid_commit("settlement")
        self._cluster.kill_redis(keep_snapshot=keep_snapshot)
        self._pause(self._random.uniform(0, 2))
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
            self._pause(away_seconds)
            brokers[0].start(wait=False)
            self._wait(brokers[0].is_listening)
        return f"{'stopped' if seconds else 'killed'} the broker at {brokers[-1].address}"

    def stop_broker(self):
        """It stays away for longer than a worker waits."""
        return self.kill_broker(seconds=30, away_seconds=TIMEOUT_SECONDS + 10)

    def lose_ledger(self):
        self._in_mid_commit(BACK_OFFICE).stop(seconds=0)
        for path in self._deployment.data_dir.glob(f"{FILE_NAME}*"):
            path.unlink()
        return "killed the back office and deleted its ledger"

    def _add(self, service):
        if len(self._extra) == MOST_EXTRA_WORKERS:
            self.remove_worker()
        self._extra.append(worker(service, next(self._numbers), self._deployment, self._deployment.data_dir / "logs"))
        self._supervisor.add(self._extra[-1])
        return self._extra[-1]

    def _in_mid_commit(self, service):
        """Returns a worker of the service, if it can just as the service has saved its state and is about to send."""
        victim = next(process for process in self._supervisor.processes if process.name == f"{service}-1")
        names = [spec.name for spec in SERVICES.get(service, SERVICES["settlement"])]
        keys = [state_key(self._deployment.prefix, n, p) for n in names for p in range(self._deployment.partitions)]
        self._wait(lambda: victim.pid)
        self._pause(self._random.uniform(0, 0.5))
        before, latest = [self._redis.hget(key, TOKEN) for key in keys], time.monotonic() + 10
        while time.monotonic() < latest and [self._redis.hget(key, TOKEN) for key in keys] == before:
            self._supervisor.check()
            time.sleep(0.0005)
        self._wait(lambda: victim.pid)
        return victim

    def _trickle(self, records):
        size = len(records) // 20 + 1
        for start in range(0, len(records), size):
            self._engine.log.send(records[start : start + size])
            time.sleep(0.07)

    def _pause(self, seconds):
        until = time.monotonic() + seconds
        self._wait(lambda: time.monotonic() > until)

    def _wait(self, is_done, pause=0.02):
        deadline = time.monotonic() + 400
        while not is_done():
            assert time.monotonic() < deadline, "the harness has waited for too long"
            self._supervisor.check()
            time.sleep(pause)
