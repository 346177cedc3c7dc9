"""The log and the archive's pages on Kafka, through kafka-python."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from time import monotonic, sleep
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource, MemberToRemove, OffsetSpec
from kafka.errors import (
    InvalidConfigurationError,
    KafkaError,
    OffsetOutOfRangeError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
)

from fairwatt.errors import BooksError, DependencyError, InputError
from fairwatt.events.topics import ARCHIVE, TOPICS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Outgoing, Record
from fairwatt.runtime.engines.topic_settings import MAX_MESSAGE_BYTES, REQUIRED, check_topics

STAMP_HEADER = "fairwatt-stamp"
TIMEOUT_SECONDS = 30

Place = tuple[str, int]


def to_record(offset: int, key: bytes | None, value: bytes | None, headers: Iterable[tuple[str, bytes]]) -> Record:
    return Record(offset, key, value or b"", dict(headers).get(STAMP_HEADER) if headers else None)


def _reason(error: Exception) -> str:
    """The client's message repeats the whole request and reply, of which only the broker's own words help."""
    said = re.search(r"error_message=(['\"])(.+?)\1", str(error))
    return said[2].rstrip(".") if said else type(error).__name__


class KafkaLog:
    """`send` may be called from any thread; the other methods from one at a time."""

    def __init__(self, deployment: Deployment, *, patience_seconds: int = TIMEOUT_SECONDS) -> None:
        """Calls wait up to `patience_seconds` for an unreachable broker. Within that time no record is sent twice."""
        self._deployment, self._patience_seconds = deployment, patience_seconds
        self.partitions = deployment.partitions

    def create_topics(self) -> None:
        """Creates the missing topics, to be kept for ever. Raises InputError if any topic would not keep the books."""
        counts = {self._deployment.qualify(t.name): t.partition_count(self.partitions) for t in TOPICS.values()}
        with self._translated():
            present = set(self._admin.list_topics())
            self._create({name: count for name, count in counts.items() if name not in present})
            self._admin.wait_for_topics(list(counts), TIMEOUT_SECONDS * 1000)
            for topic in self._admin.describe_topics(list(counts)):
                if len(topic["partitions"]) != counts[topic["name"]]:
                    raise InputError(
                        f"the topic {topic['name']} has {len(topic['partitions'])} partitions, not "
                        f"{counts[topic['name']]}; FAIRWATT_PARTITIONS cannot change once it is in use"
                    )
            check_topics(self._settings_of(list(counts)))

    def _create(self, counts: dict[str, int]) -> None:
        replicas = self._deployment.kafka_replication
        configs = {**REQUIRED, "min.insync.replicas": str(replicas // 2 + 1)}
        shared = {"replication_factor": replicas, "configs": configs}
        try:
            with suppress(TopicAlreadyExistsError):
                if counts:
                    self._admin.create_topics({name: {"num_partitions": n, **shared} for name, n in counts.items()})
        except (InvalidConfigurationError, PolicyViolationError, TopicAuthorizationFailedError) as error:
            wanted = ", ".join(f"{name}={value}" for name, value in REQUIRED.items())
            topics = ", ".join(f"{name} ({count})" for name, count in counts.items())
            raise InputError(
                f"Kafka refuses to make Fairwatt's topics: {_reason(error)}. Have its administrator make them with "
                f"{wanted}, and these numbers of partitions: {topics}"
            ) from None

    def _settings_of(self, topics: list[str]) -> dict[str, dict[str, str | None]]:
        """A broker answers with no settings both to a user who may not see them and while a topic is very new."""
        resources = [ConfigResource("TOPIC", topic, dict.fromkeys(REQUIRED)) for topic in topics]
        for _ in range(10):
            found = self._admin.describe_configs(resources, config_filter="all")["topic"]
            if all(found.values()):
                break
            sleep(0.3)
        return {topic: {name: setting["value"] for name, setting in found[topic].items()} for topic in topics}

    def partitions_of(self, topic: str) -> int:
        """Returns the number of partitions that the topic has on the broker, or 0 if it does not exist."""
        with self._translated():
            described = self._admin.describe_topics([self._deployment.qualify(topic)])
        return sum(len(found["partitions"]) for found in described)

    def delete_topics(self) -> None:
        with self._translated():
            self._admin.delete_topics([self._deployment.qualify(name) for name in TOPICS], raise_errors=False)

    def send(self, records: Sequence[Outgoing]) -> None:
        self._produce(records)

    def read(self, topic: str, partition: int, start: int, end: int) -> Iterator[Record]:
        while start < end:
            records, start = self._fetch(topic, partition, start)
            yield from (record for record in records if record.offset < end)

    def end(self, topic: str, partition: int) -> int:
        return self.ends([(topic, partition)])[topic, partition]

    def ends(self, places: Iterable[Place]) -> dict[Place, int]:
        partitions = {self._partition(*place): place for place in places}
        offsets = self._ask(lambda: self._admin.list_partition_offsets(dict.fromkeys(partitions, OffsetSpec.LATEST)))
        return {place: offsets[partition].offset for partition, place in partitions.items()}

    def committed(self, reader: str, topic: str, partition: int) -> int:
        return self.commits([(reader, topic, partition)])[reader, topic, partition]

    def commits(self, readers: Sequence[tuple[str, str, int]]) -> dict[tuple[str, str, int], int]:
        qualify = self._deployment.qualify
        groups = self._ask(lambda: self._admin.list_group_offsets(sorted({qualify(name) for name, _, _ in readers})))
        found = {(r, t, p): groups.get(qualify(r), {}).get(self._partition(t, p)) for r, t, p in readers}
        return {reader: max(commit.offset, 0) if commit else 0 for reader, commit in found.items()}

    def leave_group(self, reader: str) -> None:
        """Removes this worker from a consumer group, so that the partitions are assigned anew.

        A worker with a stable id would otherwise get its last assignment back, even an empty one made by mistake.
        """
        if worker_id := self._deployment.worker_id:
            with suppress(KafkaError):
                member = MemberToRemove(group_instance_id=worker_id)
                self._admin.remove_group_members(self._deployment.qualify(reader), [member])

    def append(self, pages: Sequence[bytes]) -> list[int]:
        return self._produce([Outgoing(ARCHIVE.name, 0, None, page) for page in pages])

    def page(self, number: int) -> bytes:
        return next(self.read(ARCHIVE.name, 0, number, number + 1)).value

    def close(self) -> None:
        for name in ("_producer", "_consumer", "_admin"):
            self._close(name)

    def _close(self, name: str) -> None:
        if client := self.__dict__.pop(name, None):
            with suppress(KafkaError):
                client.close(timeout=1) if name == "_producer" else client.close()

    def _produce(self, records: Sequence[Outgoing]) -> list[int]:
        if not records:
            return []
        qualify = self._deployment.qualify
        with self._translated():
            producer = self._producer
            try:
                futures = [
                    producer.send(qualify(topic), value, key, [(STAMP_HEADER, stamp)] if stamp else None, partition)
                    for topic, partition, key, value, stamp in records
                ]
                producer.flush(timeout=2 * self._patience_seconds)
                return [future.get(timeout=1).offset for future in futures]
            except KafkaError:
                # After a lost batch the producer's sequence numbers have a gap, and the broker may refuse all that
                # follows.
                if self.__dict__.get("_producer") is producer:
                    self._close("_producer")
                raise

    def _fetch(self, topic: str, partition: int, start: int) -> tuple[list[Record], int]:
        """Some records from an offset on, and the offset after them."""
        place, deadline = self._partition(topic, partition), monotonic() + TIMEOUT_SECONDS
        with self._translated():
            if self._consumer.assignment() != {place}:
                self._consumer.assign([place])
                self._consumer.seek(place, start)
            elif self._consumer.position(place) != start:
                self._consumer.seek(place, start)
            while monotonic() < deadline:
                try:
                    found = self._consumer.poll(timeout_ms=1000).get(place, [])
                except OffsetOutOfRangeError:
                    raise BooksError(f"Kafka no longer holds {topic}/{partition}@{start}; restore it") from None
                if (after := self._consumer.position(place)) > start:
                    return [to_record(r.offset, r.key, r.value, r.headers) for r in found], after
        raise DependencyError(f"Kafka did not return {topic}/{partition}@{start} in {TIMEOUT_SECONDS} s")

    def _ask(self, question: Callable[[], Any]) -> Any:
        """Makes a request of the admin client, with retries.

        By itself that client neither waits for a broker that is starting, nor forgets a coordinator that has died.
        """
        deadline = monotonic() + self._patience_seconds
        while monotonic() < deadline:
            with suppress(KafkaError):
                return question()
            self._close("_admin")
            sleep(0.2)
        with self._translated():
            return question()

    def _partition(self, topic: str, partition: int) -> Any:
        return TopicPartition(self._deployment.qualify(topic), partition)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except KafkaError as error:
            raise DependencyError(f"Kafka at {self._deployment.kafka} is not available: {error}") from error

    def _connection(self) -> dict[str, Any]:
        deployment = self._deployment
        protocols = ("SASL_PLAINTEXT", "SASL_SSL") if deployment.kafka_sasl_mechanism else ("PLAINTEXT", "SSL")
        return {
            "bootstrap_servers": deployment.kafka.split(","),
            "bootstrap_timeout_ms": 10_000,
            "request_timeout_ms": TIMEOUT_SECONDS * 500,
            "reconnect_backoff_max_ms": 1000,
            "security_protocol": protocols[deployment.kafka_tls],
            "ssl_context": deployment.tls_context(),
            "sasl_mechanism": deployment.kafka_sasl_mechanism,
            "sasl_plain_username": deployment.kafka_username,
            "sasl_plain_password": deployment.kafka_password.get_secret_value(),
        }

    @cached_property
    def _admin(self) -> Any:
        return KafkaAdminClient(**self._connection())

    @cached_property
    def _producer(self) -> Any:
        return KafkaProducer(
            **self._connection(),
            enable_idempotence=True,
            acks="all",
            # A broker accepts any first batch from a producer, so a second batch in flight could overtake a refused
            # one.
            max_in_flight_requests_per_connection=1,
            linger_ms=100,  # Every send ends with a flush, so this only keeps a batch together.
            batch_size=500_000,
            max_request_size=4 * MAX_MESSAGE_BYTES,
            delivery_timeout_ms=self._patience_seconds * 1000,
            max_block_ms=self._patience_seconds * 1000,
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )

    @cached_property
    def _consumer(self) -> Any:
        return KafkaConsumer(
            **self._connection(),
            enable_auto_commit=False,
            auto_offset_reset="none",
            fetch_max_wait_ms=20,
            max_poll_records=10_000,
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )
