"""The ledger as a file, with its write-ahead log beside it. Only one process can have it open."""

import fcntl
import shutil
from contextlib import suppress
from pathlib import Path

from fairwatt.errors import DependencyError, InputError

ATTEMPTS = 20


def is_in_use(ledger: Path) -> bool:
    """Whether another process holds DuckDB's lock on it."""
    with suppress(FileNotFoundError), ledger.open("r+b") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def move_ledger(source: Path, target: Path) -> None:
    for old, new in ((_log_of(source), _log_of(target)), (source, target)):
        with suppress(FileNotFoundError):
            old.replace(new)


def copy_ledger(source: Path, target: Path) -> None:
    """Copies a ledger, even one in use: its log only grows between checkpoints, and after one the copy restarts."""
    if not source.is_file():
        raise InputError(f"{source}: there is no ledger here; check FAIRWATT_DATA_DIR, or run `fairwatt rebuild`")
    for _ in range(ATTEMPTS):
        before = _state_of(source)
        _log_of(target).unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            shutil.copyfile(_log_of(source), _log_of(target))
        shutil.copyfile(source, target)
        if _state_of(source) == before:
            return
    raise DependencyError(f"{source} changes too fast to be copied; try again when the back office has caught up")


def _log_of(ledger: Path) -> Path:
    return ledger.with_name(f"{ledger.name}.wal")


def _state_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
