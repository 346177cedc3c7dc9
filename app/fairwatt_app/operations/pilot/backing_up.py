"""`fairwatt backup`: a pilot's folder and its Kafka as of one instant, whether or not it runs.

Kafka only appends to its logs. So if two looks at all their sizes agree, those sizes held together at some instant,
and the logs cut to them are what a power cut at that instant would have left. Everything else follows from them.
"""

import os
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fairwatt.errors import DependencyError, InputError
from fairwatt.runtime.edge.connections import FILE_NAME
from fairwatt_app.operations.pilot.starter import DROP_FOLDER
from fairwatt_app.operations.pilot.state_folder import StateFolder

PATIENCE_SECONDS = 120
# Kafka makes its indexes and checkpoints again from these.
KEPT_SUFFIXES = (".log", ".checkpoint")
KEPT_NAMES = ("meta.properties", "partition.metadata", "quorum-state")
FOLDER_SUFFIXES = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".json")

Sizes = dict[Path, tuple[int, int]]  # Each file's inode and size.


def back_up(folder: Path, out: Path) -> str:
    """Returns what to tell the operator."""
    state_folder = StateFolder(folder)
    record = state_folder.record()
    data = state_folder.state / "kafka" / "data"
    if not (record and record.settings and data.is_dir()):
        raise InputError(f"{folder}: no pilot has run here, so there is nothing to back up")
    if out.exists():
        raise InputError(f"{out} is already there; give --out the name of a new file, such as backup.tar.gz")
    root = Path(folder.resolve().name)
    draft = out.with_name(f".{out.name}.{os.getpid()}")
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=state_folder.state) as links:
            logs = _snapshot(data, Path(links))
            draft.touch(mode=0o600)
            with draft.open("wb") as file:
                with tarfile.open(fileobj=file, mode="w:gz", compresslevel=3) as archive:
                    archive.add(state_folder.state, root / "state", recursive=False)
                    for name, (source, size) in {**dict(_own_files(folder)), **logs}.items():
                        _add(archive, root / name, source, size)
                    if (drop := folder / DROP_FOLDER).is_dir():
                        archive.add(drop.resolve(), root / DROP_FOLDER, recursive=False)
                file.flush()
                os.fsync(file.fileno())
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    return (
        f"Wrote {out}, of {out.stat().st_size / 1000:,.0f} kB. It holds bank details, so keep it private. "
        f"It leaves out {FILE_NAME}.\nTo restore it, unpack it with `tar -xzf`, and run `fairwatt up` on that folder."
    )


def _snapshot(data: Path, links: Path) -> dict[Path, tuple[Path, int]]:
    """A link keeps each file whole, even if Kafka replaces or deletes it before it has been copied."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    linked = set()
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError):
            sizes = _sizes(data)
            for path, (inode, _) in sizes.items():
                if inode not in linked:
                    (links / str(inode)).hardlink_to(path)
                    linked.add(inode)
            if _sizes(data) == sizes:
                return {"state/kafka/data" / p.relative_to(data): (links / str(i), n) for p, (i, n) in sizes.items()}
        time.sleep(0.02)
    raise DependencyError("Kafka never pauses for long enough to be backed up; try again when it has caught up")


def _sizes(data: Path) -> Sizes:
    paths = (path for path in data.rglob("*") if path.suffix in KEPT_SUFFIXES or path.name in KEPT_NAMES)
    return {path: ((status := path.stat()).st_ino, status.st_size) for path in paths if path.is_file()}


def _own_files(folder: Path) -> Iterator[tuple[Path, tuple[Path, int]]]:
    paths = [path for path in folder.iterdir() if path.suffix.casefold() in FOLDER_SUFFIXES and path.is_file()]
    for path in (*paths, folder / "state" / "pilot.json"):
        yield path.relative_to(folder), (path, path.stat().st_size)


def _add(archive: tarfile.TarFile, name: Path, source: Path, size: int) -> None:
    entry = tarfile.TarInfo(str(name))
    entry.size = size
    entry.mode = 0o600
    entry.mtime = source.stat().st_mtime
    entry.uid = os.getuid()
    entry.gid = os.getgid()
    with source.open("rb") as file:
        archive.addfile(entry, file)
