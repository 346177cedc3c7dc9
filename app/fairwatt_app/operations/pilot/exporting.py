"""Exports the cooperative that a folder stands for, whether or not it is running."""

from contextlib import closing
from pathlib import Path

from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.export.folder import Exported, check_empty, export
from fairwatt_app.operations.pilot.servers import open_pilot


def export_pilot(folder: Path, out: Path, notify: Notify = ignore) -> Exported:
    check_empty(out)
    with open_pilot(folder, notify) as pilot, closing(KafkaLog(pilot.deployment)) as log:
        return export(log, out)
