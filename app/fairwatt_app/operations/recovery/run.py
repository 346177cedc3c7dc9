"""Finds what `fairwatt verify` and `fairwatt rebuild` were pointed at, and runs them on it."""

from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files import load_folder
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.recovery.deployment import open_deployment
from fairwatt_app.operations.recovery.rebuilding import rebuild
from fairwatt_app.operations.recovery.verifying import Verified, verify_deployment, verify_replay
from fairwatt_services.back_office.books.ledger import FILE_NAME


def run_verify(folder: Path | None, *, out: Path | None, config: Path | None, notify: Notify = ignore) -> Verified:
    """Checks the replay in `out`, or else the pilot in `folder`, or else the deployment that the environment names."""
    if folder and out:
        return verify_replay(load_folder(folder, config), out)
    if out or config:
        raise InputError("to check a replay, give both its FOLDER and --out DIR, as you did to `fairwatt replay`")
    with open_deployment(folder, notify) as (deployment, log):
        return verify_deployment(log, deployment.data_dir / FILE_NAME)


def run_rebuild(folder: Path | None, notify: Notify = ignore) -> None:
    """Rebuilds the pilot in `folder`, or else the deployment that the environment names."""
    with open_deployment(folder, notify) as (deployment, log):
        rebuild(deployment, log, notify)
