"""The Kafka engine: a Faust worker that feeds readers.

Faust shares out the partitions, fetches, and commits the offsets that a reader has finished with.
"""

import asyncio
import logging
import os
import signal
from collections.abc import Sequence
from itertools import count
from typing import NoReturn

from fairwatt.errors import EXIT_BOOKS, EXIT_DEFECT, BooksError, DependencyError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.engines.faust_app import BatchApp
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import Reader
from fairwatt.runtime.engines.stalls import LOOKS, Stalls
from fairwatt.runtime.full_disk import full_disk_reported

EXIT_RESTART = 1
WATCH_SECONDS = 1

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


class _Group:
    """The readers of one consumer group."""

    def __init__(self, readers: Sequence[Reader], deployment: Deployment, log: KafkaLog) -> None:
        self._deployment, self._log, self._name = deployment, log, readers[0].name
        self._readers = {(deployment.qualify(r.topic.name), r.partition): r for r in readers}

    async def run(self, stop: asyncio.Event) -> None:
        topics = dict.fromkeys(topic for topic, _ in self._readers)
        app = BatchApp(self._name, topics, self._deployment, self._work)
        watching = asyncio.create_task(self._watch(app))
        async with app.running():
            await stop.wait()
        watching.cancel()

    def _work(self, topic: str, partition: int, records: list[Record]) -> None:
        try:
            with full_disk_reported():
                self._readers[topic, partition].consume(records)
        except BooksError as error:
            _die(EXIT_BOOKS, f"{self._name} stopped: {error}")
        except DependencyError as error:
            _die(EXIT_RESTART, f"{self._name} failed: {error}")
        except Exception as error:
            _die(EXIT_DEFECT, f"{self._name} failed: {error!r}", trace=True)

    async def _watch(self, app: BatchApp) -> None:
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

    def _own_share(self, app: BatchApp) -> list[Reader]:
        """Returns the readers of the partitions that are assigned to this worker.

        A worker that has none may have been dropped from its group, so then all the readers are returned.
        """
        assigned = set() if app.rebalancing else {(tp.topic, tp.partition) for tp in app.consumer.assignment()}
        return [reader for place, reader in self._readers.items() if place in assigned or not assigned]
