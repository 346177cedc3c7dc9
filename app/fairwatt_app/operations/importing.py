"""`fairwatt import` from start to end: the saved choices, the members, and then the files."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.files import Kind, ReadOptions
from fairwatt.files.folder import folder_plants
from fairwatt.files.options import Surroundings
from fairwatt.settings import Settings
from fairwatt.settings.choices import ReadChoices, check_name, choices_named
from fairwatt.settings.loading import describe
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.choices import is_pilot, saved_choices
from fairwatt_app.replay.importing.request import prepare
from fairwatt_app.replay.importing.run import import_files


@dataclass(frozen=True, kw_only=True)
class ImportRequest:
    """`options` are the fields of `ReadChoices`. They come before those that were saved under the name `choices`."""

    kind: Kind
    files: list[Path]
    out: Path
    options: Mapping[str, object]
    config: Path | None = None
    members: Path | None = None
    currency: str | None = None
    period_minutes: int | None = None
    choices: str | None = None
    save_choices: str | None = None

    @property
    def folder(self) -> Path:
        return self.config.parent if self.config else Path()


def run_import(request: ImportRequest, notify: Notify = ignore) -> Iterator[str]:
    """Yields the summary's lines. Choices are saved only once they have worked."""
    choices = _given(request.options)
    name = None if request.save_choices is None else check_name(request.save_choices)
    with ExitStack() as stack:
        saved = stack.enter_context(saved_choices(request.folder, notify)) if request.choices or name else None
        if saved and request.choices:
            choices = choices.over(choices_named(request.choices, saved.all()))
        settings, options = prepare(
            ReadOptions().choosing(choices),
            request.config,
            currency=request.currency,
            period_minutes=request.period_minutes,
        )
        options = replace(options, surroundings=_surroundings(request, settings, notify))
        yield from import_files(request.kind, request.files, request.out, settings, options)
        if saved and name:
            saved.save(name, choices)
            yield f"Saved these choices as '{name}'"


def _given(options: Mapping[str, object]) -> ReadChoices:
    try:
        return ReadChoices.model_validate(options)
    except ValidationError as error:
        option, _, problem = describe(error).partition(":")
        raise InputError(f"--{option.replace('_', '-')}:{problem}") from None


def _surroundings(request: ImportRequest, settings: Settings, notify: Notify) -> Surroundings:
    """A pilot's members.csv shows only how it was founded, so it is not used unless it is named."""
    if request.members:
        return Surroundings(plants=folder_plants(request.folder, settings, request.members))
    if request.config and request.kind in ("readings", "forecasts") and not is_pilot(request.folder):
        try:
            return Surroundings(plants=folder_plants(request.folder, settings))
        except InputError as error:
            notify(f"Warning: meters and capacities are not checked, because the members cannot be read: {error}")
    return Surroundings()
