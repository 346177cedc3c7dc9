"""A pilot's own Kafka and Redis, and the way to them for any command."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import SecretStr

from fairwatt.errors import DependencyError, InputError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Log
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.serving import Serving
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.state_folder import Addresses, Record, StateFolder
from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.redis_server import LocalRedis
from fairwatt_app.operations.stack.supervisor import Supervisor
from fairwatt_services.clock.recall import time_now

BY = "command line"  # How the record of who did what names a command.
# A lone broker has no replica to fall back on after a power cut, so it writes through to the disk.
DURABLE = {"log.flush.interval.messages": 1}


@dataclass(frozen=True)
class Pilot:
    """`is_running` is true if the services may be at work, in which case the ledger's file is theirs."""

    deployment: Deployment
    is_running: bool


@contextmanager
def open_pilot(folder: Path, notify: Notify = ignore) -> Iterator[Pilot]:
    """The deployment of the cooperative in a folder, whether or not `fairwatt up` is running.

    For a stopped pilot it starts Kafka and Redis alone, on private ports, and keeps `up` out meanwhile. For a
    folder that `up` has never run, it is the deployment that the FAIRWATT_* variables name, as in a container.
    """
    state_folder = StateFolder(folder)
    record = state_folder.record()
    if record is None:
        if not os.environ.get("FAIRWATT_KAFKA"):
            raise InputError(f"{folder}: no pilot has run here; start it with `fairwatt up`, or set FAIRWATT_KAFKA")
        yield Pilot(Deployment.from_environment(), is_running=True)
        return
    with state_folder.owned() as is_ours, Supervisor() as servers:
        addresses = (
            start_servers(state_folder, record, servers, kafka_port=None, notify=notify)
            if is_ours
            else state_folder.addresses()
        )
        if addresses is None:
            raise DependencyError(f"{folder}: the pilot is starting, or another command has it; try again shortly")
        yield Pilot(deployment_of(state_folder, record, addresses), is_running=not is_ours)


@contextmanager
def open_log(folder: Path, notify: Notify = ignore) -> Iterator[tuple[Pilot, KafkaLog]]:
    """As `open_pilot`, with its log."""
    with open_pilot(folder, notify) as pilot, closing(KafkaLog(pilot.deployment)) as log:
        yield pilot, log


def time_of(log: Log, record: Record | None) -> int:
    """The cooperative's present time: its last tick in a trial, and otherwise the real time."""
    now = time_now(log, speed=record.speed if record else Serving.from_environment().clock_speed)
    if now is None:
        raise InputError("the cooperative has not been founded; run `fairwatt up` or `fairwatt found`")
    return now


def start_servers(
    state_folder: StateFolder,
    record: Record,
    supervisor: Supervisor,
    *,
    kafka_port: int | None,
    notify: Notify = ignore,
) -> Addresses:
    try:
        kafka = LocalKafka(
            state_folder.state / "kafka",
            port=kafka_port,
            settings=DURABLE if record.speed == 1 else None,
            notify=notify,
        )
    except DependencyError as error:
        raise DependencyError(str(error).partition(", or name a running broker")[0]) from None
    redis = LocalRedis(state_folder.state / "redis", durable=True)
    supervisor.add(redis)
    supervisor.add(kafka)
    return Addresses(kafka=kafka.address, redis_url=redis.url)


def deployment_of(state_folder: StateFolder, record: Record, addresses: Addresses) -> Deployment:
    """The deployment of a pilot's own servers. It ignores every FAIRWATT_* variable."""
    own = {"kafka": addresses.kafka, "redis_url": SecretStr(addresses.redis_url), "data_dir": state_folder.state}
    return Deployment.model_construct().model_copy(update={**own, "partitions": record.partitions})


def worker_variables(deployment: Deployment, record: Record) -> dict[str, str]:
    """What a pilot's workers need besides `Deployment.environment`, which leaves out what is unset."""
    unset = {f"FAIRWATT_{name.upper()}": "" for name, value in deployment if value is None and name != "worker_id"}
    return {**unset, "FAIRWATT_CLOCK_SPEED": str(record.speed), "FAIRWATT_HTTP_PORT": ""}
