"""Parses a single date, or a single time of day, in any of the usual spellings."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

from fairwatt.files.options import DateOrder
from fairwatt.files.times.zones import DAY, HOUR, offset_of
from fairwatt.files.words import known_words

# How a cell that holds a date begins. Python and polars both use this.
DATE = (
    r"^(?:[^\W\d]{2,10}[.,]{0,2} )?(?:\d{4}[-/.] ?\d{1,2}[-/.] ?\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}|"
    r"[0-3]?\d [0-3]?\d (?:19|20)\d\d\b|(?:19|20)\d\d [01]\d [0-3]\d\b|"
    r"\d{1,2}(?:st|nd|rd|th)?[-/. ]{0,2}[^\W\d]{3,10}[-/., ]{0,2}\d{2,4}|"
    r"[^\W\d]{3,10}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}|"
    r"(?:19|20)\d\d[01]\d[0-3]\d(?:T?\d{4}|T?\d{6})?Z?$)"
)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {short: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for short in (name, name[:3], name[:4])}
_WEEKDAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:([ap])\.?m\.?)?\s*(.*)")
_EPOCH = date(1970, 1, 1)


def midnight_of(text: str, order: DateOrder) -> int | None:
    """Returns a date's midnight as seconds since 1970, ignoring time zones.

    `order` says whether the day or the month comes first, and is used only if the spelling is ambiguous.

    >>> midnight_of("02/01/1971", "day-first") == midnight_of("Jan 2, 1971", "day-first")
    True
    """
    text = unicodedata.normalize("NFKD", text[:60]).encode("ascii", "ignore").decode().lower()
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", re.sub(r"^([a-z]+)\W+", _unless_weekday, text))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3 or re.search(r"[^\w\s,./-]", text):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        return _midnight(*parts)
    month_first = parts[0].isalpha() or (order == "month-first" and "." not in text and parts[1].isdigit())
    return _midnight(parts[2], *(parts[:2] if month_first else parts[1::-1]))


def _unless_weekday(found: re.Match[str]) -> str:
    return "" if re.fullmatch(_WEEKDAY, found[1]) or known_words().dates.get(found[1]) == "weekday" else found[0]


def _unless_clock_word(found: re.Match[str]) -> str:
    """Some inverters add DST to a time that is already on the summer clock."""
    return "" if found[1] == "dst" or known_words().dates.get(found[1]) == "clock" else found[0]


def _midnight(year: str, month: str, day: str) -> int | None:
    named = _MONTHS.get(known_words().dates.get(month, month), 0)
    with suppress(ValueError, OverflowError):
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 71 else 1900)
        found = date(full_year, int(month) if month.isdigit() else named, int(day))
        # A date in this range is a valid time for an event, whatever its zone.
        if date(1971, 1, 2) <= found < date(2199, 12, 1):
            return (found - _EPOCH).days * DAY
    return None


def clock_of(text: str) -> tuple[int | None, int | None]:
    """A time of day as seconds after midnight, and its offset from UTC if it states one.

    >>> clock_of("1:30 PM"), clock_of("24:00+01:00")
    ((48600, None), (86400, 3600))
    """
    text = re.sub(r"\[[\w/]+\]$", "", text[:80].lower())
    parts = _CLOCK.fullmatch(re.sub(r" ?([a-z]{2,})", _unless_clock_word, text))
    if not parts or (parts[4] and not 1 <= int(parts[1]) <= 12):
        return None, None
    hour = int(parts[1]) % 12 + 12 * (parts[4] == "p") if parts[4] else int(parts[1])
    seconds = hour * HOUR + int(parts[2]) * 60 + round(float((parts[3] or "0").replace(",", ".")))
    offset = offset_of(parts[5]) if parts[5] else None
    return (None, None) if seconds > DAY or (parts[5] and offset is None) else (seconds, offset)
