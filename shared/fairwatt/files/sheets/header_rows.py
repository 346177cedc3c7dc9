"""Decides which of a grid's first rows make up the header."""

import re
from itertools import takewhile

from fairwatt.files.sheets.sheet import UNKNOWN
from fairwatt.files.times.spelling import DATE
from fairwatt.files.units import is_only_a_unit
from fairwatt.files.vocabulary import column_of

Row = list[str]

_NOTE = re.compile(
    r"[(\[]?(UTC|CET|-|[dmyhsDMYHS:/. -]{5,}|[km]?(V|A|VAh?|(?i:varh?))|Hz|°[CF]?|W/m[2²]|m/s|h|min)[)\]]?|"
    r"\[[^\d\]]{0,8}\]"
)
_HOUR = re.compile(r"\d\d?(:\d\d)?(\s*[-\u2013]\s*\d\d?(:\d\d)?)?")
_NUMBER = re.compile(r"[-+]?[\d.,: ]+")


def header_score(row: Row) -> int:
    """How many of a row's cells read as column titles."""
    if is_dated(row) or is_units(row):
        return 0
    columns = [column_of("", cell) for cell in row[:100] if re.search(r"[^\W\d]", cell)]
    return sum(bool(column.role or (column.unit and not column.title[0].isdigit())) for column in columns)


def is_dated(row: Row) -> bool:
    return any(re.match(DATE, cell.strip()[:60]) for cell in row[:100])


def is_units(row: Row) -> bool:
    filled = [cell for cell in row[:100] if cell]
    notes = (is_only_a_unit(cell) or _NOTE.fullmatch(cell) for cell in filled)
    return all(notes) and any(is_only_a_unit(cell) or len(cell) > 4 or cell in ("-", "UTC", "CET") for cell in filled)


def counts_periods(row: Row) -> bool:
    """Whether a row numbers a whole day's periods, as 1, 2, 3 or as H1Q1, H1Q2."""
    filled = [cell for cell in row[1:] if cell]
    numbers = [str(number) for number in range(1, 24)]
    return filled[:23] == numbers or filled[:2] == ["H1Q1", "H1Q2"]


def header_span(head: list[Row], *, is_series: bool) -> range | None:
    """The rows of the header: its titles, any further titles below them, and their units."""
    place = _header_place(head, is_series=is_series)
    if place is None:
        return None
    if is_series and not head[place][0]:
        # The time's column has no title, so better titles may stand higher up.
        above = takewhile(lambda row: not head[row][0], range(place, max(place - 3, -1), -1))
        higher = max(above, key=lambda row: header_score(head[row]))
        place = higher if _end_of_header(head, higher, is_series=True) > place else place
    return range(place, _end_of_header(head, place, is_series=is_series))


def _end_of_header(head: list[Row], place: int, *, is_series: bool) -> int:
    below = place + 1 + len(list(takewhile(_continues_header, head[place + 1 : place + 4])))
    if is_series and below < len(head) and is_dated(head[below]):
        return below
    return place + 1 + any(map(is_units, head[place + 1 : place + 2]))


def _continues_header(row: Row) -> bool:
    if is_units(row):
        return True
    return _has_only_words(row) and (not row[0] or (is_units(row[1:]) and column_of("", row[0]).role == "time"))


def _has_only_words(row: Row) -> bool:
    return not is_dated(row) and not any(_NUMBER.fullmatch(cell) or cell.lower() in UNKNOWN for cell in row[:100])


def _header_place(head: list[Row], *, is_series: bool) -> int | None:
    scores, dated = [header_score(row) for row in head], [is_dated(row) for row in head]

    def merit(place: int) -> tuple[int, int]:
        return scores[place], sum(map(bool, head[place]))

    best = max((place for place in range(len(head)) if merit(place)[1] > 1), key=merit, default=None)
    starts = [place for place in range(1, len(head)) if dated[place] and not dated[place - 1]]
    first = max(starts, key=lambda first: (sum(dated[first : first + 3]), merit(first - 1)), default=None)
    counting = next((place for place, row in enumerate(head) if counts_periods(row)), None)
    if is_series and counting is not None and not any(dated[counting:]):
        return counting
    if best is not None and scores[best] > 1:
        later = (start - 1 for start in starts if is_series and _is_preamble(head, best, start))
        return next(later, best)
    if is_series and (hours := _first_of_hours(head, dated)) and (best is None or not scores[best]):
        return hours - 1
    if first is None or (best is not None and scores[best] and best > first and not any(dated[best:])):
        return best if best is not None and scores[best] else None
    # With few titles that we know, the header is the last row before the dates begin.
    return first - 2 if first > 1 and is_units(head[first - 1]) else first - 1


def _is_preamble(head: list[Row], place: int, first: int) -> bool:
    """Whether the titles at `place` head only facts about the file, above a table that starts at `first`."""
    titles = head[first - 1]
    if first <= _end_of_header(head, place, is_series=True) or titles == head[place] or not _has_only_words(titles):
        return False
    if is_dated(head[first][:1]) and all(titles[:2]) and not _has_time(head[place]):
        return not any(is_dated(row[:1]) for row in head[place:first])  # The rows between are named facts.
    return _has_time(titles[:4]) and sum(map(is_dated, head[place:first])) <= 1


def _has_time(titles: Row) -> bool:
    return any(column_of("", title).role in ("time", "start", "end") for title in titles)


def _first_of_hours(head: list[Row], dated: list[bool]) -> int | None:
    """The first of the rows that begin with an hour, in a file whose rows have no date."""
    hours = [place for place, row in enumerate(head) if _HOUR.fullmatch(row[0])]
    return hours[0] if len(hours) > 1 and not any(dated[hours[0] :]) else None
