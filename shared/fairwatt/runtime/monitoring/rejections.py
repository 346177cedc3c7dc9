"""Counts the rejections that a worker sends."""

from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter

from fairwatt.events.feedback import InputsRejected
from fairwatt.events.topics import REJECTIONS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.engines.kafka_log import KafkaLog


class CountingLog(KafkaLog):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        self._count = Counter("fairwatt_rejections", "Items rejected by this worker", ["kind"], registry=None)

    def report_to(self, registry: CollectorRegistry) -> None:
        registry.register(self._count)

    def send(self, records: Sequence[Outgoing]) -> None:
        super().send(records)
        for record in records:
            if record.topic == REJECTIONS.name:
                event = InputsRejected.model_validate_json(record.value)
                self._count.labels(event.kind).inc(len(event.rejections))
