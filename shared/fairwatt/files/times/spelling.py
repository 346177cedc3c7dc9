"""Parses a single date, or a single time of day, in any of the usual spellings."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

from fairwatt.files.options import DateOrder
from fairwatt.files.times.zones import DAY, HOUR, offset_of

# How a cell that holds a date begins. Python and polars both use this.
DATE = (
    r"^(?:[^\W\d]{2,10}[.,]{0,2} )?(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}|"
    r"\d{1,2}(?:st|nd|rd|th)?[-/. ]{0,2}[^\W\d]{3,10}[-/., ]{0,2}\d{2,4}|"
    r"[^\W\d]{3,10}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}|"
    r"(?:19|20)\d\d[01]\d[0-3]\d(?:T?\d{4}|T?\d{6})?Z?$)"
)
_MONTHS = (
    "jan(uary|uar|uari|v|vier|ner)?|ene(ro)?",
    "feb(ruary|ruar|ruari|r|rero)?|fev(r|rier)?",
    "mar(ch|z|s|ts|zo)?|mrz|mrt|maart",
    "apr(il)?|avr(il)?|abr(il)?",
    "ma[yij]|mei|mayo",
    "jun(e|i|io)?|juin",
    "jul(y|i|io)?|juil(let)?",
    "aug(ust|ustus|usti)?|aout|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?",
    "o[ck]t(ober|obre|ubre)?",
    "nov(ember|embre|iembre)?",
    "de[cz](ember|embre)?|dic(iembre)?",
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+|^(mo|di|mi|do|fr|sa|so)\W+"
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:([ap])\.?m\.?|uhr)?\s*(.*)")
_EPOCH = date(1970, 1, 1)


def midnight_of(text: str, order: DateOrder) -> int | None:
    """Returns a date's midnight as seconds since 1970, ignoring time zones.

    `order` says whether the day or the month comes first, and is used only if the spelling is ambiguous.

    >>> midnight_of("02/01/1971", "day-first") == midnight_of("Jan 2, 1971", "day-first")
    True
    """
    text = unicodedata.normalize("NFKD", text[:60]).encode("ascii", "ignore").decode().lower()
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", re.sub(_WEEKDAY, "", text))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3 or re.search(r"[^\w\s,./-]", text):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        return _midnight(*parts)
    month_first = parts[0].isalpha() or (order == "month-first" and "." not in text and parts[1].isdigit())
    return _midnight(parts[2], *(parts[:2] if month_first else parts[1::-1]))


def _midnight(year: str, month: str, day: str) -> int | None:
    named = (number for number, names in enumerate(_MONTHS, 1) if re.fullmatch(names, month))
    with suppress(ValueError, OverflowError):
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 71 else 1900)
        found = date(full_year, int(month) if month.isdigit() else next(named, 0), int(day))
        # A date in this range is a valid time for an event, whatever its zone.
        if date(1971, 1, 2) <= found < date(2199, 12, 1):
            return (found - _EPOCH).days * DAY
    return None


def clock_of(text: str) -> tuple[int | None, int | None]:
    """A time of day as seconds after midnight, and its offset from UTC if it states one.

    >>> clock_of("1:30 PM"), clock_of("24:00+01:00")
    ((48600, None), (86400, 3600))
    """
    parts = _CLOCK.fullmatch(re.sub(r"\[[\w/]+\]$", "", text[:80].lower()))
    if not parts or (parts[4] and not 1 <= int(parts[1]) <= 12):
        return None, None
    hour = int(parts[1]) % 12 + 12 * (parts[4] == "p") if parts[4] else int(parts[1])
    seconds = hour * HOUR + int(parts[2]) * 60 + round(float((parts[3] or "0").replace(",", ".")))
    offset = offset_of(parts[5]) if parts[5] else None
    return (None, None) if seconds > DAY or (parts[5] and offset is None) else (seconds, offset)
