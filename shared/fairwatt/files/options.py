"""The options that settle what a file leaves ambiguous."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Stamp = Literal["start", "end"]
DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class Surroundings:
    """Facts from the cooperative's other files.

    They are used only to choose between two ways of understanding a file.
    """

    members: frozenset[str] = frozenset()
    capacity_kw: float | None = None
    span: tuple[int, int] | None = None

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """The members' ids, by their spelling in lower case."""
        found: dict[str, list[str]] = {}
        for member in self.members:
            found.setdefault(member.casefold(), []).append(member)
        return found


@dataclass(frozen=True)
class ReadOptions:
    """The options of `fairwatt import`, under the same names.

    `importing` is true when a person reads the summary and can answer a question, so the reader presumes less. `unset`
    names the settings, among timezone, currency and period_minutes, that nobody has given and that the file is to
    decide. `max_rows` is not the user's to choose: it lowers the limits on rows, cells and unpacked size for an upload.
    """

    columns: tuple[str, ...] = ()
    member: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    importing: bool = False
    unset: frozenset[str] = frozenset()
    surroundings: Surroundings = Surroundings()
    date: str | None = None
    max_rows: int | None = None
