"""Saved choices for `fairwatt import`. A pilot keeps them in its log, and any other folder in a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from fairwatt.errors import InputError
from fairwatt.events.access import ChoicesSaved
from fairwatt.events.codec import decode
from fairwatt.events.topics import OPERATIONS
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.settings.choices import ChoicesName, ReadChoices
from fairwatt.settings.loading import describe
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.servers import BY, open_log, time_of
from fairwatt_app.operations.pilot.state_folder import StateFolder

FILE_NAME = "choices.json"
_BY_NAME = TypeAdapter(dict[ChoicesName, ReadChoices])


class ChoicesInFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    def all(self) -> dict[str, ReadChoices]:
        try:
            return _BY_NAME.validate_json(self._path.read_bytes()) if self._path.exists() else {}
        except ValidationError as error:
            raise InputError(f"{self._path}: {describe(error)}") from None

    def save(self, name: str, choices: ReadChoices) -> None:
        draft = self._path.with_suffix(".new")
        draft.write_bytes(_BY_NAME.dump_json(self.all() | {name: choices}, indent=2, exclude_defaults=True) + b"\n")
        draft.replace(self._path)


class ChoicesInLog:
    """The operators' choices, which the pages and the API use too."""

    def __init__(self, log: Log, now: int) -> None:
        self._log, self._now = log, now

    def all(self) -> dict[str, ReadChoices]:
        saved = {event.name: event.choices for event in self._events() if event.member is None}
        return {name: choices for name, choices in saved.items() if choices is not None}

    def save(self, name: str, choices: ReadChoices) -> None:
        self._log.send(route([ChoicesSaved(name=name, choices=choices, by=BY, at=self._now)], self._log.partitions))

    def _events(self) -> Iterator[ChoicesSaved]:
        for record in self._log.read(OPERATIONS.name, 0, 0, self._log.end(OPERATIONS.name, 0)):
            try:
                event = decode(record.value, (ChoicesSaved,)) if b'"choices_saved"' in record.value else None
            except InputError:
                continue  # The back office has listed it as a rejection.
            if isinstance(event, ChoicesSaved):
                yield event


def is_pilot(folder: Path) -> bool:
    return folder.is_dir() and StateFolder(folder).record() is not None


@contextmanager
def saved_choices(folder: Path, notify: Notify = ignore) -> Iterator[ChoicesInFile | ChoicesInLog]:
    if not is_pilot(folder):
        yield ChoicesInFile(folder / FILE_NAME)
        return
    with open_log(folder, notify) as (_, log):
        yield ChoicesInLog(log, time_of(log, StateFolder(folder).record()))
