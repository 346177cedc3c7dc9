"""From a period's metering deadline to its last payment event"""

import time
from collections.abc import Iterator

import numpy as np
from confluent_kafka import Consumer, TopicPartition

from benchmarks.fleet import PARTITIONS, Fleet, broker, running_fleet
from benchmarks.harness import verdict
from fairwatt.events.base import CHUNK_MEMBERS
from fairwatt.events.clock import MeteringClosed
from fairwatt.runtime.delivery.log import route


def _seconds(fleet: Fleet, payments: Consumer, period: int) -> float:
    fleet.engine.send(fleet.inputs(period))
    fleet.engine.finish()
    deadline = route([MeteringClosed(period_start=period, copies=PARTITIONS)], PARTITIONS)
    chunks, started = -(-len(fleet.ids) // CHUNK_MEMBERS), time.perf_counter()
    fleet.engine.log.send(deadline)
    while chunks:
        chunks -= payments.poll(120).value().startswith(b'{"type":"payments_posted"')
    return time.perf_counter() - started


def run() -> Iterator[str]:
    for members, days, aim in ((10, 2, 0.1), (100_000, 1, 1)):
        with running_fleet(members, days=days) as fleet:
            payments = Consumer({"bootstrap.servers": broker(), "group.id": "latency", "enable.auto.commit": False})
            payments.assign([TopicPartition(fleet.engine.deployment.qualify("payments"), 0, 0)])
            seconds = [_seconds(fleet, payments, period) for day in range(days) for period in fleet.periods(day)]
            payments.close()
        median, tail = np.percentile(seconds, [50, 99])
        yield (
            f"{members:,} members, {len(seconds)} periods: median {median:.3f} s, 99th percentile {tail:.3f} s "
            f"{verdict(median <= aim, f'a median of {aim} s')}"
        )
