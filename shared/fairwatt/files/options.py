"""What may be said about a file that leaves something open."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Stamp = Literal["start", "end"]
DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class Surroundings:
    """What the cooperative's other files show. It only ever decides between two readings of one file."""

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

    `importing` says that someone reads the summary and can answer a question, so less is presumed.
    `unset` names those of timezone, currency and period_minutes that the settings hold only as placeholders.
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
