"""A replay through Kafka, with each worker in a process of its own."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path

from pydantic import SecretStr

from fairwatt.errors import DependencyError
from fairwatt.events.base import Event
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.kafka_log import KafkaLog, Place
from fairwatt_app.operations.stack.kafka_broker import kafka_at
from fairwatt_app.operations.stack.supervisor import Supervisor, worker
from fairwatt_app.operations.wiring import BACK_OFFICE, HANDLERS, SERVICES
from fairwatt_app.replay.engines import scratch_redis
from fairwatt_services.back_office.books.ledger import Ledger

STEPS_AHEAD = 2
EVENTS_PER_SEND = 2000
GIVE_UP_SECONDS = 300
KEEP_RULES = {"FAIRWATT_ADOPT_RULES": "false"}  # The folder alone says which rules a replay follows.


def reader_places(partitions: int) -> list[tuple[str, str, int]]:
    """Every reader of a deployment, with each topic and partition that it reads."""
    readers = [(spec.name, spec.topic) for spec in HANDLERS] + [(Ledger.name, topic) for topic in Ledger.topics]
    return [(name, t.name, partition) for name, t in readers for partition in range(t.partition_count(partitions))]


class KafkaEngine:
    def __init__(self, deployment: Deployment, log: KafkaLog, supervisor: Supervisor) -> None:
        self.deployment, self.log, self.supervisor = deployment, log, supervisor
        self._readers = reader_places(log.partitions)
        self._marks: deque[dict[Place, int]] = deque()

    def send(self, events: Iterable[Event]) -> None:
        remaining = iter(events)
        while records := route(islice(remaining, EVENTS_PER_SEND), self.log.partitions):
            self.log.send(records)
        self._marks.append(self._ends())
        if len(self._marks) > STEPS_AHEAD:
            self._wait_for(self._marks.popleft())
        elif len(self._marks) == STEPS_AHEAD:
            # Until the first rosters are out, a further step could seem too far ahead, and be rejected.
            self._wait_for(self._marks[0])

    def finish(self) -> None:
        """A reader commits only once its outputs are sent, so when no topic has grown, nothing is under way."""
        before, ends = None, self._ends()
        while ends != before:
            self._wait_for(ends)
            before, ends = ends, self._ends()

    def _ends(self) -> dict[Place, int]:
        return self.log.ends({(topic, partition) for _, topic, partition in self._readers})

    def _wait_for(self, ends: dict[Place, int]) -> None:
        commits, moved_at = None, time.monotonic()
        while True:
            self.supervisor.check()
            before, commits = commits, self.log.commits(self._readers)
            behind = [name for (name, topic, partition), at in commits.items() if at < ends[topic, partition]]
            if not behind:
                return
            moved_at = moved_at if commits == before else time.monotonic()
            if time.monotonic() - moved_at > GIVE_UP_SECONDS:
                logs = "".join(f"\n{p.name}: {p.last_words()}" for p in self.supervisor.processes if p.last_words())
                raise DependencyError(f"{behind[0]} has settled nothing for {GIVE_UP_SECONDS} s{logs}")
            time.sleep(0.1)


@contextmanager
def kafka_engine(
    scratch: Path,
    *,
    kafka: str | None = None,
    redis_url: str | None = None,
    partitions: int = 1,
    workers: int = 1,
) -> Iterator[KafkaEngine]:
    """Leaves the ledger in `scratch`, and removes its topics. TLS and SASL come from the environment."""
    base = Deployment.from_environment(**({"kafka": kafka} if kafka else {}))
    with scratch_redis(redis_url, scratch) as (url, prefix), kafka_at(kafka, scratch) as address:
        own = {"kafka": address, "redis_url": SecretStr(url), "prefix": prefix, "partitions": partitions}
        deployment = (base if kafka else Deployment.model_construct()).model_copy(update={**own, "data_dir": scratch})
        # Inputs carry no stamp, so only the producer's own retries can send them again without doubling them.
        with closing(KafkaLog(deployment, patience_seconds=GIVE_UP_SECONDS)) as log:
            log.create_topics()
            try:
                with Supervisor(most_defects=2) as supervisor:
                    for service, count in {**dict.fromkeys(SERVICES, workers), BACK_OFFICE: 1}.items():
                        for number in range(count):
                            supervisor.add(worker(service, number + 1, deployment, scratch / "logs", KEEP_RULES))
                    yield KafkaEngine(deployment, log, supervisor)
            finally:
                with suppress(DependencyError):
                    if kafka:
                        log.delete_topics()
