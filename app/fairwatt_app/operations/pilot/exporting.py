"""Exports the cooperative that a folder stands for, whether or not it is running."""

from pathlib import Path

from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.export.folder import Exported, check_empty, export
from fairwatt_app.operations.pilot.servers import open_log


def export_pilot(folder: Path, out: Path, notify: Notify = ignore) -> Exported:
    check_empty(out)
    with open_log(folder, notify) as (_, log):
        return export(log, out)
