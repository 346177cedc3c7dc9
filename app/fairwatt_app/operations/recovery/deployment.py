"""The deployment that `verify` and `rebuild` work on."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.events.topics import FORECASTS, MEMBERS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.servers import open_pilot


@contextmanager
def open_deployment(folder: Path | None, notify: Notify = ignore) -> Iterator[tuple[Deployment, KafkaLog]]:
    """Opens the pilot in the folder, or else the deployment that FAIRWATT_* names. It must hold a cooperative."""
    if folder is None and not os.environ.get("FAIRWATT_KAFKA"):
        raise InputError("name a pilot's FOLDER, or set FAIRWATT_KAFKA and the deployment's other variables")
    with ExitStack() as stack:
        pilot = stack.enter_context(open_pilot(folder, notify)) if folder else None
        deployment = pilot.deployment if pilot else Deployment.from_environment()
        log = stack.enter_context(closing(KafkaLog(deployment)))
        partitions = log.partitions_of(FORECASTS.name)
        if not partitions or not log.end(MEMBERS.name, 0):
            where = f"Kafka at {deployment.kafka} has no cooperative under the prefix '{deployment.prefix}'"
            raise InputError(f"{where}; check FAIRWATT_KAFKA and FAIRWATT_PREFIX, or restore Kafka from a backup")
        if partitions != deployment.partitions:
            raise InputError(f"the deployment has {partitions} partitions; set FAIRWATT_PARTITIONS={partitions}")
        yield deployment, log
