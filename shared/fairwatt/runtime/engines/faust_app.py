"""A Faust app that hands over whole fetches. Faust is imported in this module alone.

Faust's streams pass each record through several tasks and queues, which costs more than Fairwatt's own work on it. So
the consumer here takes the records from beneath them. It overrides private methods, which is why Faust is pinned.
"""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from typing import Any

import faust
from faust.contrib.asgi import faust_app_running
from faust.transport.drivers.aiokafka import Consumer

from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.engines.kafka_log import to_record

BATCH_RECORDS, BATCH_BYTES = 20_000, 30_000_000  # DuckDB takes a third longer over a large ledger in halves of this.
FETCH_WAIT_MS = 200  # By default a fetch from idle partitions waits 1.5 s, during which a busy one cannot be fetched.

Work = Callable[[str, int, list[Record]], None]


class _BatchConsumer(Consumer):  # type: ignore[misc]
    """Commits an offset only after the app's `work` has returned for the records before it."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._finished: dict[Any, int] = {}

    async def _drain_messages(self, fetcher: Any) -> None:
        """Records are handled even while a rebalance begins. That is safe, since readers drop what they have seen."""
        try:
            while not (self.should_stop or fetcher.should_stop):
                fetched, _ = await self._wait_next_records(1.0)
                for place, messages in (fetched or {}).items():
                    if not self.should_stop and place in self.assignment():
                        records = [to_record(m.offset, m.key, m.value, m.headers) for m in messages]
                        self.app.work(place.topic, place.partition, records)
                        self._finished[faust.types.TP(*place)] = records[-1].offset + 1
                    await self.sleep(0)
                await self.sleep(0)
        except self.consumer_stopped_errors:
            if not self.app.should_stop:
                raise

    def _filter_tps_with_pending_acks(self, topics: object = None) -> Iterator[Any]:
        return iter(self._finished)

    def _new_offset(self, tp: Any) -> int | None:
        return self._finished.pop(tp, None)

    async def verify_all_partitions_active(self) -> None:
        """Does nothing. Faust would log that its streams are idle; the worker has a watchdog of its own."""


class BatchApp(faust.App):  # type: ignore[misc]
    """One consumer group. `work` gets a topic, a partition and its next records."""

    def __init__(self, name: str, topics: Iterable[str], deployment: Deployment, work: Work) -> None:
        super().__init__(
            deployment.qualify(name),
            broker=[f"kafka://{server}" for server in deployment.kafka.split(",")],
            broker_credentials=_credentials(deployment),
            env={},  # Faust would let BROKER_URL, APP_VERSION and some seventy other variables overrule these settings.
            store="memory://",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            table_standby_replicas=0,
            stream_recovery_delay=0,
            consumer_max_fetch_size=BATCH_BYTES,
            consumer_group_instance_id=deployment.worker_id,
            broker_max_poll_records=BATCH_RECORDS,
            broker_session_timeout=deployment.session_seconds,
            broker_heartbeat_interval=1,
            broker_request_timeout=max(40, deployment.session_seconds),
            broker_rebalance_timeout=30,
            broker_commit_interval=0.25,
            broker_check_crcs=False,
        )
        self.work, self._subscription = work, self.topic(*topics)
        self.topics.add(self._subscription)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with faust_app_running(self, stop_timeout=10):
            self.consumer._thread._consumer._fetcher._fetch_max_wait_ms = FETCH_WAIT_MS
            yield

    def _new_consumer(self) -> _BatchConsumer:
        return _BatchConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            beacon=self.beacon,
            loop=self.transport.loop,
        )

    def _create_directories(self) -> None:
        """Does nothing. Faust would otherwise make folders for its tables, which Fairwatt does not use."""


def _credentials(deployment: Deployment) -> Any:
    context = deployment.tls_context()
    if deployment.kafka_sasl_mechanism is None:
        return context
    return faust.SASLCredentials(
        username=deployment.kafka_username,
        password=deployment.kafka_password.get_secret_value(),
        mechanism=deployment.kafka_sasl_mechanism,
        ssl_context=context,
    )
