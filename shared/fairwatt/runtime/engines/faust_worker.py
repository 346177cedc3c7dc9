"""The Kafka engine: a Faust worker that feeds readers. Faust is used in this module alone.

Faust shares out the partitions, fetches, and commits offsets. It acknowledges an event even when an
agent raises, so the agents read with `noack` and acknowledge only what a reader has finished with.
"""

import asyncio
import logging
import os
import signal
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any, NoReturn

import faust
import mode
from faust.contrib.asgi import faust_app_running

from fairwatt.errors import EXIT_BOOKS, EXIT_DEFECT, BooksError, DependencyError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.engines.kafka_log import KafkaLog, to_record
from fairwatt.runtime.engines.readers import Reader
from fairwatt.runtime.engines.stalls import LOOKS, Stalls
from fairwatt.runtime.full_disk import full_disk_reported

EXIT_RESTART = 1
BATCH_RECORDS, BATCH_BYTES = 20_000, 16_000_000
WATCH_SECONDS = 1
FETCH_WAIT_MS = 200

logger = logging.getLogger(__name__)


def run_worker(readers: Sequence[Reader], deployment: Deployment, log: KafkaLog) -> None:
    """Runs until SIGTERM or SIGINT. On a failure the process exits, and something outside restarts it."""
    asyncio.run(serve(readers, deployment, log))


async def serve(readers: Sequence[Reader], deployment: Deployment, log: KafkaLog) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    names = dict.fromkeys(reader.name for reader in readers)
    groups = [_Group([r for r in readers if r.name == name], deployment, log) for name in names]
    await asyncio.gather(*(group.run(stop) for group in groups))


def _die(code: int, message: str, *, trace: bool = False) -> NoReturn:
    """Exits the process at once, before Faust can commit any offset."""
    logger.critical(message, exc_info=trace)
    logging.shutdown()
    os._exit(code)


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


class _App(faust.App):  # type: ignore[misc]
    def _create_directories(self) -> None:
        """Does nothing. Faust would otherwise make folders for its tables, which Fairwatt does not use."""


def _build_app(name: str, deployment: Deployment) -> Any:
    return _App(
        deployment.qualify(name),
        broker=[f"kafka://{server}" for server in deployment.kafka.split(",")],
        broker_credentials=_credentials(deployment),
        env={},  # Faust would let BROKER_URL, APP_VERSION and some seventy other variables overrule these settings.
        store="memory://",
        key_serializer="raw",
        value_serializer="raw",
        agent_supervisor=mode.CrashingSupervisor,
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        table_standby_replicas=0,
        stream_recovery_delay=0,
        stream_buffer_maxsize=256,
        consumer_max_fetch_size=BATCH_BYTES,
        consumer_group_instance_id=deployment.worker_id,
        broker_session_timeout=deployment.session_seconds,
        broker_heartbeat_interval=1,
        broker_request_timeout=max(40, deployment.session_seconds),
        broker_rebalance_timeout=30,
        broker_commit_interval=0.25,
        broker_check_crcs=False,
    )


def _shorten_fetches(app: Any) -> None:
    """Shortens the time for which a fetch may wait.

    By default a fetch from idle partitions waits 1.5 s, during which a busy partition cannot be fetched.
    """
    app.consumer._thread._consumer._fetcher._fetch_max_wait_ms = FETCH_WAIT_MS


class _Group:
    """The readers of one consumer group."""

    def __init__(self, readers: Sequence[Reader], deployment: Deployment, log: KafkaLog) -> None:
        self._deployment, self._log, self._name = deployment, log, readers[0].name
        self._readers = {(deployment.qualify(r.topic.name), r.partition): r for r in readers}
        self._batch: list[Any] = []
        self._batch_bytes = 0
        self._arrived = asyncio.Event()

    async def run(self, stop: asyncio.Event) -> None:
        app = _build_app(self._name, self._deployment)
        topics = app.topic(*dict.fromkeys(topic for topic, _ in self._readers))

        async def collect(stream: Any) -> None:
            async for event in stream.noack().events():
                self._batch.append(event)
                self._batch_bytes += len(event.message.value or b"")
                self._arrived.set()
                if len(self._batch) >= BATCH_RECORDS or self._batch_bytes >= BATCH_BYTES:
                    self._work()

        app.agent(topics, name=self._name)(collect)
        helpers = [asyncio.create_task(self._work_when_idle()), asyncio.create_task(self._watch(app))]
        async with faust_app_running(app, stop_timeout=10):
            _shorten_fetches(app)
            await stop.wait()
        for task in helpers:
            task.cancel()

    async def _work_when_idle(self) -> None:
        """Handles the batch as soon as a few turns of the event loop bring no more records."""
        while await self._arrived.wait():
            while self._arrived.is_set():
                self._arrived.clear()
                for _ in range(8):
                    await asyncio.sleep(0)
            self._work()

    def _work(self) -> None:
        events, self._batch, self._batch_bytes = self._batch, [], 0
        records: dict[tuple[str, int], list[Record]] = defaultdict(list)
        for message in (event.message for event in events):
            record = to_record(message.offset, message.key, message.value, message.headers)
            records[message.topic, message.partition].append(record)
        try:
            with full_disk_reported():
                for place, some in records.items():
                    self._readers[place].consume(some)
        except BooksError as error:
            _die(EXIT_BOOKS, f"{self._name} stopped: {error}")
        except DependencyError as error:
            _die(EXIT_RESTART, f"{self._name} failed: {error}")
        except Exception as error:
            _die(EXIT_DEFECT, f"{self._name} failed: {error!r}", trace=True)
        for event in events:
            event.ack()

    async def _watch(self, app: Any) -> None:
        """Exits the process if Faust crashes or stalls.

        Time is counted in turns of this loop, so that neither a long batch nor a frozen process counts as a stall.
        """
        stalls = Stalls(self._log)
        for turn in count(1):
            await asyncio.sleep(WATCH_SECONDS)
            if app.crashed:
                _die(EXIT_RESTART, f"{self._name} crashed: {app.crash_reason!r}")
            if turn % max(self._deployment.stall_seconds // WATCH_SECONDS // LOOKS, 1):
                continue
            try:
                stalled = stalls.look(self._own_share(app))
            except DependencyError as error:
                _die(EXIT_RESTART, f"{self._name} failed: {error}")
            if stalled:
                self._log.leave_group(self._name)
                _die(EXIT_RESTART, f"{self._name} has stalled: {stalled}")

    def _own_share(self, app: Any) -> list[Reader]:
        """Returns the readers of the partitions that are assigned to this worker.

        A worker that has none may have been dropped from its group, so then all the readers are returned.
        """
        assigned = set() if app.rebalancing else {(tp.topic, tp.partition) for tp in app.consumer.assignment()}
        return [reader for place, reader in self._readers.items() if place in assigned or not assigned]
