"""The options that settle what a file leaves ambiguous."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import polars as pl

from fairwatt.settings.choices import DateOrder as DateOrder
from fairwatt.settings.choices import DecimalMark as DecimalMark
from fairwatt.settings.choices import ReadChoices, Sign, Values
from fairwatt.settings.choices import Stamp as Stamp

PLANTS = pl.Schema(
    {
        "member": pl.String(),
        "capacity_kw": pl.Float64(),
        "group": pl.String(),
        "meter_id": pl.String(),
        "joined": pl.Date(),
        "left": pl.Date(),
        "has_storage": pl.Boolean(),
    }
)


@dataclass(frozen=True)
class Surroundings:
    """Facts from the cooperative's other files.

    They choose between two ways of understanding a file. `plants` also say whose each meter is, and what readings are
    believable. `sender` is the member whose own upload it is.
    """

    members: frozenset[str] = frozenset()
    capacity_kw: float | None = None
    span: tuple[int, int] | None = None
    plants: pl.DataFrame = field(default_factory=PLANTS.to_frame, compare=False)
    sender: str | None = None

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
    `max_unreadable` likewise lets a large upload stop at its first errors.
    `given_in` says where else than on the command line the user makes choices, so that messages can spell them.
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
    values: Values | None = None
    sign: Sign | None = None
    scale: float | None = None
    any_hours: bool = False
    given_in: Literal["folder", "upload"] | None = None
    max_unreadable: int | None = None
    date: str | None = None
    max_rows: int | None = None

    def choosing(self, choices: ReadChoices) -> Self:
        """These options, with what the user has chosen."""
        given = choices.given()
        return replace(self, columns=tuple(given.pop("column", self.columns)), **given)
