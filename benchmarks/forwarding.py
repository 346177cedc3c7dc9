"""The baseline: Quix Streams parses single readings with pydantic, and forwards them to another topic."""

import secrets
from collections.abc import Iterable
from functools import cache
from statistics import median

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.fleet import CALENDAR, FIRST_DAY, PARTITIONS, broker
from benchmarks.harness import baseline
from fairwatt.rules.periods import format_instant


def load(topic: str, records: Iterable[tuple[str, str]]) -> None:
    producer = Producer({"bootstrap.servers": broker(), "partitioner": "murmur2", "queue.buffering.max.messages": 0})
    for key, value in records:
        producer.produce(topic, value, key)
    if producer.flush(120):
        raise RuntimeError("the broker did not take every record")


def single(kind: str, field: str, member: str, period: str, kwh: float) -> tuple[str, str]:
    return period, f'{{"type":"{kind}","member":"{member}","period_start":"{period}","{field}":{kwh}}}'


@cache
def quix_records_a_second(records: int = 500_000) -> float:
    """The median of three runs."""
    return median(_forward(records) for _ in range(3))


def _forward(records: int) -> float:
    source, target = (f"baseline-{secrets.token_hex(4)}" for _ in range(2))
    admin = AdminClient({"bootstrap.servers": broker()})
    for created in admin.create_topics([NewTopic(name, PARTITIONS) for name in (source, target)]).values():
        created.result()
    periods = [format_instant(period) for period in CALENDAR.periods_of(FIRST_DAY)]
    readings = (single("reading", "energy_kwh", f"member-{n:06}", periods[n % 48], n % 977 / 8) for n in range(records))
    load(source, readings)
    return records / baseline("quix_forward", broker(), source, target, records, virtualenv="quix")["seconds"]
