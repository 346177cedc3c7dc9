"""What a pilot keeps in FOLDER/state, and the lock that gives it one owner at a time."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from fairwatt.errors import InputError
from fairwatt.settings import Settings


class Record(BaseModel):
    """`settings` and `registers` are what the folder's files held when they were last taken in."""

    version: Literal[1] = 1
    partitions: int
    kafka_port: int
    speed: float
    settings: Settings | None = None
    registers: str = ""


class Addresses(BaseModel):
    """Where a running pilot's servers are."""

    version: Literal[1] = 1
    kafka: str
    redis_url: str


class StateFolder:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: this is not a folder; `fairwatt init {folder}` makes one")
        self.folder = folder
        self.state = folder.resolve() / "state"
        self.logs = self.state / "logs"
        self._record, self._addresses = self.state / "pilot.json", self.state / "running.json"

    def record(self) -> Record | None:
        try:
            return Record.model_validate_json(self._record.read_bytes()) if self._record.exists() else None
        except ValidationError:
            raise InputError(f"{self._record} is damaged or from a newer release; restore it") from None

    def save(self, record: Record) -> None:
        _replace(self._record, record)

    def addresses(self) -> Addresses | None:
        """The servers' addresses, which are current only while another process holds the lock."""
        try:
            return Addresses.model_validate_json(self._addresses.read_bytes())
        except FileNotFoundError:
            return None

    def announce(self, addresses: Addresses) -> None:
        _replace(self._addresses, addresses)

    @contextmanager
    def owned(self) -> Iterator[bool]:
        """Whether this process has the lock. The system frees it however the process ends."""
        self.state.mkdir(mode=0o700, exist_ok=True)
        with (self.state / "lock").open("a") as lock:
            if not _take(lock.fileno()):
                yield False
                return
            self._addresses.unlink(missing_ok=True)
            try:
                yield True
            finally:
                self._addresses.unlink(missing_ok=True)


def _take(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _replace(path: Path, content: BaseModel) -> None:
    draft = path.with_suffix(".new")
    draft.touch(mode=0o600)
    with draft.open("w", encoding="utf-8") as file:
        file.write(content.model_dump_json(indent=2))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
