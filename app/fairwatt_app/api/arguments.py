"""Checks and converts what a Python caller passes, as the command line's parser does for a command."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from numbers import Integral
from pathlib import Path
from typing import SupportsFloat

from fairwatt.errors import InputError
from fairwatt_app.research.simulator.simulation import Simulation, write_simulation

PathLike = str | os.PathLike[str]
Day = str | date


@contextmanager
def input_folder(folder: PathLike | Simulation) -> Iterator[Path]:
    """The folder to read. A simulation is written to a temporary one."""
    if not isinstance(folder, Simulation):
        yield _path("folder", folder)
        return
    with tempfile.TemporaryDirectory(prefix="fairwatt-") as name:
        write_simulation(folder, Path(name))
        yield Path(name)


def as_path(name: str, value: PathLike | None) -> Path | None:
    return None if value is None else _path(name, value)


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or value == "" or "\0" in str(value):
        raise _refusal(name, "a path", value)
    return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's own method raises for an unknown user.


def as_day(name: str, value: Day | None) -> date | None:
    """A datetime stands for its date.

    >>> as_day("first", "2024-06-01")
    datetime.date(2024, 6, 1)
    """
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    with suppress(ValueError, TypeError):
        return datetime.strptime(value, "%Y-%m-%d").date()  # noqa: DTZ007 - Only the date is kept.
    raise _refusal(name, 'a date, or text such as "2024-06-01"', value)


def as_whole_number(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise _refusal(name, "a whole number", value)
    return int(value)


def as_number(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, SupportsFloat):
        raise _refusal(name, "a number", value)
    return float(value)


def as_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise _refusal(name, "text", value)
    return value


def as_names(name: str, value: str | Iterable[str] | None) -> list[str]:
    """An option that a command may repeat is one name, or several."""
    names = [] if value is None else [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]
    if not all(isinstance(each, str) for each in names):
        raise _refusal(name, "a name or a list of names", value)
    return names


def _refusal(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"`{name}` must be {wanted}, not {' '.join(repr(value).split())[:80]}")
