"""The choices that say how to read a file. A replay folder, an upload and `fairwatt import` all have them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, StringConstraints, field_validator

from fairwatt.errors import InputError
from fairwatt.settings.section import Section

Stamp = Literal["start", "end"]
DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]
Values = Literal["interval", "register"]
Sign = Literal["positive", "negative"]
SeriesKind = Literal["readings", "prices", "forecasts", "offers"]
SCALES = (0.001, 1, 1000)

_NAME = r"\w([\w .-]{0,58}\w)?"
_NAME_RULE = "a name has up to 60 letters, digits, spaces, dots and hyphens, and starts and ends with a letter or digit"


def _valid_name(name: str) -> str:
    if not re.fullmatch(_NAME, name):
        raise ValueError(_NAME_RULE)
    return name


ChoicesName = Annotated[str, AfterValidator(_valid_name)]
_Text = Annotated[str, StringConstraints(max_length=300)]


class ReadChoices(Section):
    """How to read a file. Whatever is left out is taken from the file."""

    column: list[Annotated[str, StringConstraints(min_length=1, max_length=300)]] = Field(
        [], max_length=50, description="A column's title or part of it, or a label whose rows to keep."
    )
    member: _Text | None = Field(None, description="Whose rows these are, if they do not say.")
    values: Values | None = Field(None, description="Whether each is one period's energy, or a running total.")
    sign: Sign | None = Field(None, description="The sign that the file gives to production.")
    scale: float | None = Field(None, description="Multiplies the values by 0.001, 1 or 1000, if the unit is wrong.")
    any_hours: bool = Field(False, description="Believes output at any hour of the day.")
    unit: _Text | None = Field(None, description="For a file whose header gives none, such as kWh.")
    timezone: _Text | None = Field(None, description="For a file of times without a zone.")
    stamp: Stamp | None = Field(None, description="Whether a file's times mark the start or the end of a period.")
    date_order: DateOrder | None = Field(None, description="For a file with dates such as 01/02/2024.")
    date: _Text | None = Field(None, description="The day of a file that gives only hours, such as 2025-06-20.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark, for numbers such as 1.234.")
    encoding: _Text | None = Field(None, description="The code page, such as cp1250.")
    sheet: _Text | None = Field(None, description="The sheet of a workbook.")

    @field_validator("column", mode="before")
    @classmethod
    def _one_or_many(cls, titles: object) -> object:
        return [titles] if isinstance(titles, str) else titles

    @field_validator("scale")
    @classmethod
    def _a_step_of_units(cls, scale: float | None) -> float | None:
        if scale not in (None, *SCALES):
            raise ValueError("must be 0.001, 1 or 1000")
        return scale

    def given(self) -> dict[str, Any]:
        """The choices that were made, by name."""
        return self.model_dump(include=set(ReadChoices.model_fields), exclude_defaults=True)

    def over(self, saved: "ReadChoices") -> "ReadChoices":
        """These choices, completed by saved ones."""
        return ReadChoices(**saved.given() | self.given())


def check_name(name: str) -> str:
    try:
        return _valid_name(name)
    except ValueError as error:
        raise InputError(f"choices cannot be saved as '{name[:60]}': {error}") from None


def choices_named(name: str, saved: Mapping[str, ReadChoices]) -> ReadChoices:
    if name not in saved:
        known = f"there are {', '.join(map(repr, sorted(saved)))}" if saved else "none have been saved yet"
        raise InputError(f"no choices are saved as '{name[:60]}'; {known}")
    return saved[name]
