"""Takes each file once it is whole, and then moves it to `done` or to `set-aside`.

A file in a subfolder is read with the saved choices that have the subfolder's name.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count as numbers
from pathlib import Path
from typing import Protocol

from fairwatt.errors import DependencyError, InputError
from fairwatt.reporting.formats import count
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.edge.notices import Problem
from fairwatt.runtime.edge.service import Desk, each_in_turn
from fairwatt_services.drop_folder.arrival import is_a_delivery, is_open_for_writing, looks_whole, state_of

DONE = "done"
SET_ASIDE = "set-aside"
REASON = ".why.txt"
UNFINISHED_FACTOR = 20  # A file that seems to be cut short must lie still so many times as long.
FILES_PER_TURN = 100
NAME_BYTES = 200


class DropDesk(Desk, Protocol):
    most_bytes: int

    def take(self, name: str, content: bytes, choices: str | None) -> None:
        """Sends a file's readings, unless it has been sent before. It raises InputError for a file in doubt."""


class DropFolder:
    name, longest_pause = "drop folder", 300

    def __init__(
        self, desk: DropDesk, folder: Path | None, quiet_seconds: float, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self._desk, self._folder, self._quiet_seconds, self._monotonic = desk, folder, quiet_seconds, monotonic
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}

    def turn(self) -> str | None:
        """Older files go first, so that a later file's correction stands."""
        if (folder := self._folder) is None:
            return None
        self._guarded(partial(self._look, folder))
        quiet = [path for path in sorted(self._seen, key=lambda p: (self._seen[p][0], p)) if self._has_lain(path, 1)]
        ready = [path for path in quiet if not is_open_for_writing(path)][:FILES_PER_TURN]
        each_in_turn(partial(self._guarded, partial(self._take, folder, path)) for path in ready)
        states = {"arriving": len(self._seen), "set aside": len(self.problems())}
        return "; ".join(f"{count(files, 'file')} {state}" for state, files in states.items() if files) or "empty"

    def problems(self) -> list[Problem]:
        """One for each file that lies in `set-aside`."""
        found = []
        for path in sorted((self._folder / SET_ASIDE).glob("*")) if self._folder else ():
            with suppress(OSError):
                reason = path.with_name(path.name + REASON).read_text(encoding="utf-8", errors="replace").strip()
                name = _printable(path.name)
                found.append(Problem(f"file:{name}", f"the file {name}", f"it is in {SET_ASIDE}: {reason[:1000]}", 0))
        return found

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except OSError as error:
            raise DependencyError(f"{_printable(str(error.filename or self._folder))}: {error.strerror}") from None

    def _look(self, folder: Path) -> None:
        entries = list(folder.iterdir())
        folders = (each for each in entries if each.is_dir() and not each.is_symlink() and each.name[0] != ".")
        entries += [path for each in folders if each.name not in (DONE, SET_ASIDE) for path in each.iterdir()]
        before = self._seen
        self._seen = {}
        for path in filter(is_a_delivery, entries):
            with suppress(FileNotFoundError):
                state = state_of(path)
                is_unchanged = path in before and before[path][0] == state
                self._seen[path] = before[path] if is_unchanged else (state, self._monotonic())

    def _has_lain(self, path: Path, factor: int) -> bool:
        return self._monotonic() - self._seen[path][1] >= factor * self._quiet_seconds

    def _take(self, folder: Path, path: Path) -> None:
        with path.open("rb") as file:
            content = file.read(self._desk.most_bytes + 1)
        is_finished = looks_whole(content) or self._has_lain(path, UNFINISHED_FACTOR)
        if not is_finished or state_of(path) != self._seen[path][0]:
            return
        name = _printable(path.name)
        try:
            if len(content) > self._desk.most_bytes:
                raise InputError(f"{name}: a file may hold at most {self._desk.most_bytes:,} bytes; split it")
            self._desk.take(name, content, None if path.parent == folder else _printable(path.parent.name))
        except InputError as error:
            target = _free_name(folder / SET_ASIDE, path)
            target.with_name(target.name + REASON).write_text(f"{error}\n", encoding="utf-8")
        else:
            month = Calendar.of(self._desk.settings()).day_of(self._desk.now()).strftime("%Y-%m")
            target = _free_name(folder / DONE / month, path)
        path.rename(target)
        del self._seen[path]


def _free_name(folder: Path, path: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    stem, suffix = _cut(path.stem, NAME_BYTES), _cut(path.suffix, 20)
    names = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in numbers(1))
    return next(name for name in names if not name.exists())


def _cut(text: str, most_bytes: int) -> str:
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore")


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)
