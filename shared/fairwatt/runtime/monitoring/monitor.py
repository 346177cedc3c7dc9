"""One worker's metrics and readiness. A thread keeps them fresh, so that no request waits for Kafka."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.engines.readers import Reader
from fairwatt.runtime.monitoring.lag import ConsumerLag, Share

POLL_SECONDS, STALE_SECONDS = 5, 20

logger = logging.getLogger(__name__)


class Monitor:
    """Keeps a worker's metrics and readiness up to date.

    The worker is ready when no probe raises, every condition holds, and the readers named in `own` have joined their
    consumer groups.
    """

    def __init__(self, ask: Callable[[], ConsumerLag], own: Collection[str] = ()) -> None:
        self.registry = registry = CollectorRegistry()
        self.probes: list[Callable[[], object]] = []
        self.standing = ConsumerLag({}, set())
        self.conditions: dict[str, Callable[[], bool]] = {
            "waiting for its partitions": lambda: self.standing.present.issuperset(own)
        }
        self._ask = ask
        self._objection: str | None = None
        self._problem: str | None = "starting"
        self._asked_at = time.monotonic()
        ProcessCollector(registry=registry)
        labels = ("reader", "topic")
        self._lag = Gauge("fairwatt_lag_records", "Records not yet read", (*labels, "partition"), registry=registry)
        self._records = Counter("fairwatt_records", "Records read by this worker", labels, registry=registry)
        self._seconds = Histogram("fairwatt_batch_seconds", "Time to handle a batch", labels, registry=registry)
        Gauge("fairwatt_ready", "1 if ready", registry=registry).set_function(lambda: self.problem() is None)

    @property
    def hears_kafka(self) -> bool:
        return time.monotonic() - self._asked_at < STALE_SECONDS

    def problem(self) -> str | None:
        """Why the worker is not ready, or None."""
        return self._objection or (self._problem if self.hears_kafka else "Kafka does not answer")

    def object_to_readiness(self, reason: str | None) -> None:
        """The worker is not ready until this is called with None. The log gets only the first reason of a spell."""
        if reason and not self._objection:
            logger.error("Not ready: %s", reason)
        self._objection = reason

    def metrics(self) -> bytes:
        return generate_latest(self.registry)

    def watched(self, reader: Reader) -> Reader:
        labels = (reader.name, reader.topic.name)
        count, seconds = self._records.labels(*labels), self._seconds.labels(*labels)

        def consume(records: Sequence[Record]) -> None:
            with seconds.time():
                reader.consume(records)
            count.inc(len(records))

        return reader._replace(consume=consume)

    def start(self) -> None:
        threading.Thread(target=self._keep_fresh, name="monitor", daemon=True).start()

    def refresh(self) -> None:
        before = self._problem
        try:
            self._take(self._ask())
            for probe in self.probes:
                probe()
            self._problem = next((problem for problem, holds in self.conditions.items() if not holds()), None)
        except Exception as error:  # The thread must keep running, so that it can report the error.
            self._problem = str(error) or type(error).__name__
        if self._problem != before:
            logger.info("Ready" if self._problem is None else f"Not ready: {self._problem}")

    def _take(self, standing: ConsumerLag) -> None:
        self.standing, self._asked_at = standing, time.monotonic()
        for share, records in standing.lag.items():
            self._lag.labels(*share).set(records)

    def _keep_fresh(self) -> None:
        while True:
            self.refresh()
            time.sleep(POLL_SECONDS if self._problem is None else 0.5)


def shares_of(readers: Sequence[Reader]) -> list[Share]:
    return [(reader.name, reader.topic.name, reader.partition) for reader in readers]
