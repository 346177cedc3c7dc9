"""Reads a query or a form, with messages that name the field."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from fairwatt.errors import InputError
from fairwatt.rules.amendments import YEARS
from fairwatt.rules.periods import Calendar, parse_instant


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes


@dataclass(frozen=True)
class Fields:
    """A field that is absent or blank reads as None."""

    texts: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, Upload] = field(default_factory=dict)

    def text(self, name: str) -> str:
        return self.texts.get(name, "").strip()

    def whole(self, name: str, default: int | None = None) -> int:
        text = self.text(name)
        if not text and default is not None:
            return default
        if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text) > 0):
            raise self._error(name, "a whole number from 1")
        return int(text)

    def number(self, name: str) -> float | None:
        try:
            value = float(self.text(name)) if self.text(name) else None
        except ValueError:
            value = math.nan
        if value is not None and not math.isfinite(value):
            raise self._error(name, "a number such as 12.5")
        return value

    def decimal(self, name: str) -> Decimal | None:
        """For money, which must not pass through a float."""
        if (text := self.text(name)) and not re.fullmatch(r"[-+]?([0-9]{1,15}(\.[0-9]{0,9})?|\.[0-9]{1,9})", text):
            raise self._error(name, "a number such as 1234.50")
        return Decimal(text) if text else None

    def day(self, name: str) -> date | None:
        return self._date(name, "", "a day such as 2024-06-01")

    def month(self, name: str) -> str | None:
        day = self._date(name, "-01", "a month such as 2024-06")
        return f"{day:%Y-%m}" if day else None

    def period(self, name: str, calendar: Calendar) -> int:
        """A time without an offset is local."""
        try:
            at = datetime.fromisoformat(self.text(name))
            local = at if at.tzinfo else at.replace(tzinfo=ZoneInfo(calendar.timezone))
            instant = parse_instant(local.isoformat())
        except ValueError:
            raise self._error(name, "a time such as 2024-06-01 12:00") from None
        if local.replace(fold=1).utcoffset() != local.utcoffset():
            raise self._error(name, "given with its offset, such as +01:00, because the clocks change in that hour")
        if calendar.period_at(instant) != instant:
            raise self._error(name, f"the start of a {calendar.period_minutes}-minute period")
        return instant

    def file(self, name: str) -> Upload:
        if name not in self.files:
            raise InputError(f"choose a file for {name}" if name != "file" else "choose a file")
        return self.files[name]

    def _date(self, name: str, suffix: str, wanted: str) -> date | None:
        try:
            day = date.fromisoformat(self.text(name) + suffix) if self.text(name) else None
        except ValueError:
            day = date.min
        if day and day.year not in YEARS:
            raise self._error(name, wanted)
        return day

    def _error(self, name: str, wanted: str) -> InputError:
        return InputError(f"{name.replace('_', ' ')} must be {wanted}, not '{self.text(name)[:40]}'")
