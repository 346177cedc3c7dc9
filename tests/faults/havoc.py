"""The Kafka engine of a replay, with a real fault during each day."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

from fairwatt.runtime.delivery.log import route
from tests.faults.real_faults import RealFaults

CALM_DAYS = 8
# The first six need no disk of their own, and a whole round kills every service.
ROUND = (
    *("kill_worker", "add_worker", "freeze_worker", "lose_redis_writes", "kill_broker", "remove_worker"),
    *("kill_worker", "fill_ledger_disk", "kill_worker", "lose_ledger", "cut_off_kafka", "kill_worker"),
    *("lose_all_redis", "kill_worker", "fill_redis_disk", "freeze_worker", "stop_broker", "kill_worker"),
    *("cut_off_redis", "twin_worker", "kill_worker", "fill_kafka_disk", "kill_worker"),
)


class Havoc:
    def __init__(self, engine, cluster, *, faults, seed):
        self._engine, self._cluster = engine, cluster
        self.faults = RealFaults(engine.supervisor, engine.deployment, cluster, seed=seed)
        self._plan = itertools.chain([None] * CALM_DAYS, itertools.islice(itertools.cycle(ROUND), faults))

    def send(self, events):
        if (fault := next(self._plan, None)) is None:
            self._engine.send(events)
            return
        self._cluster.snapshot_redis()
        with ThreadPoolExecutor(1) as pool:
            # Filling a disk takes a while, and is felt only if there is still work afterwards.
            records, seconds = route(events, self._engine.deployment.partitions), 6 if "fill" in fault else 1.4
            sending = pool.submit(self._trickle, records, seconds)
            self.faults.strike(fault)
            self.faults.wait(sending.done)
        sending.result()
        self._engine.send([])

    def finish(self):
        self._engine.finish()

    def _trickle(self, records, seconds):
        size = len(records) // 20 + 1
        for start in range(0, len(records), size):
            self._engine.log.send(records[start : start + size])
            time.sleep(seconds / 20)
