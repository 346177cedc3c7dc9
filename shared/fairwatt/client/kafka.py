"""The client for Kafka. Kafka checks no token, so it is for programs that the cooperative trusts."""

import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from fairwatt.client.answers import Item, SubmissionCounts
from fairwatt.client.labels import labelled
from fairwatt.errors import InputError
from fairwatt.events.codec import decode
from fairwatt.events.feedback import InputsAccepted, InputsRejected
from fairwatt.events.inputs import Input
from fairwatt.events.topics import ACTIVITY, FORECASTS, REJECTIONS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.runtime.delivery.screen import MAX_RECORD_BYTES
from fairwatt.runtime.engines.kafka_log import KafkaLog


class KafkaSender:
    """Sends inputs straight to Kafka.

    Use it from one thread at a time. It raises DependencyError while Kafka is unreachable, and sending the same again
    is safe.
    """

    def __init__(self, kafka: str | Deployment | None = None) -> None:
        """`kafka` is HOST:PORT. The rest, such as TLS and SASL, comes from the `FAIRWATT_*` variables."""
        if not isinstance(kafka, Deployment):
            kafka = Deployment.from_environment(**({"kafka": kafka} if kafka else {}))
        self._log = _Connection(kafka)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._log.close()

    def send(self, inputs: Input | Sequence[Input]) -> None:
        """Returns once Kafka has every input. They may be of different classes."""
        records = route([inputs] if isinstance(inputs, Input) else inputs, self._log.partitions)
        if any(len(record.value) > MAX_RECORD_BYTES for record in records):
            raise InputError(f"an input is larger than {MAX_RECORD_BYTES:,} bytes; split its members")
        self._log.send(records)

    def submit(
        self,
        inputs: Input | Sequence[Input],
        *,
        name: str = "kafka",
        wait: float = 10,
        after_sending: Callable[[], None] = lambda: None,
    ) -> SubmissionCounts:
        """Sends, and then waits up to `wait` seconds to learn what became of each row."""
        source = f"{name[-200:]} [{secrets.token_hex(8)}]"
        sent = list(labelled([inputs] if isinstance(inputs, Input) else inputs, source))
        replies, deadline = _Replies(self._log, source, sent), time.monotonic() + wait
        self.send(sent)
        after_sending()
        while replies.read() and time.monotonic() < deadline:
            time.sleep(0.05)
        return replies.counts()


class _Connection(KafkaLog):
    """A connection to Kafka that asks the broker for the number of partitions."""

    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        name = deployment.qualify(FORECASTS.name)
        with self._translated():
            self.partitions = sum(len(topic["partitions"]) for topic in self._admin.describe_topics([name]))
        if not self.partitions:
            self.close()
            raise InputError(f"Kafka at {deployment.kafka} has no topic {name}; check FAIRWATT_PREFIX")


class _Replies:
    def __init__(self, log: Log, source: str, sent: Sequence[Input]) -> None:
        self._log, self._source = log, source
        self._offsets = {topic.name: log.end(topic.name, 0) for topic in (REJECTIONS, ACTIVITY)}
        rows = ((line, getattr(event, "period_start", None)) for event in sent for line in event.lines or ())
        self._pending: Counter[tuple[int | None, int | None]] = Counter(rows)
        self._answered: list[Item] = []
        self._stamps: set[bytes | None] = set()

    def read(self) -> int:
        """Takes in the replies so far, and returns how many rows still wait."""
        for topic, start in self._offsets.items():
            end = self._offsets[topic] = self._log.end(topic, 0)
            for record in self._log.read(topic, 0, start, end):
                if self._source[-18:].encode() in record.value and record.stamp not in self._stamps:
                    self._stamps.add(record.stamp)
                    items = list(_items(decode(record.value)))
                    self._answered += items
                    self._pending.subtract((item.line, item.period_start) for item in items)
        return self._pending.total()

    def counts(self) -> SubmissionCounts:
        waiting = [Item(line=line, period_start=at, status="pending") for line, at in self._pending.elements()]
        items = sorted([*self._answered, *waiting], key=lambda item: item.line or 0)
        items.sort(key=lambda item: item.status, reverse=True)
        counts = Counter(item.status for item in items)
        return SubmissionCounts(
            accepted=counts["accepted"], rejected=counts["rejected"], pending=len(waiting), items=items
        )


def _items(reply: object) -> Iterator[Item]:
    if isinstance(reply, InputsAccepted):
        yield from (Item(line=line, period_start=reply.period_start, status="accepted") for line in reply.lines)
    elif isinstance(reply, InputsRejected):
        yield from (Item(period_start=reply.period_start, status="rejected", **vars(r)) for r in reply.rejections)
