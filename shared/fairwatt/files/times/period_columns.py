"""Recognises a header that has a column for each period of the day."""

import re
from dataclasses import dataclass

from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.spelling import clock_of
from fairwatt.files.times.zones import DAY
from fairwatt.files.vocabulary import Column

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_CLOCK_TITLE = re.compile(rf"(?i)(?:^|[ _])({_CLOCK})(?: ?(?:-|\u2013|to) ?({_CLOCK}))?(?:$|[ _(\[])")
_HOURS_TITLE = re.compile(r"([01]?\d|2[0-3]) ?[-\u2013] ?([01]?\d|2[0-4])(?: #\d)?")
_NUMBER_NAME = re.compile(r"(p|sp|hh|h|he|hr|hour|isp|qh|interval|(?:settlement )?period|value)? ?(\d{1,3})")
_HOUR_AND_QUARTER = re.compile(r"(?:hour|h) ?(\d{1,2}) ?([ab])?(?: ?q([1-4]))?")
_HOURLY = ("h", "he", "hr", "hour")


@dataclass(frozen=True)
class PeriodColumns:
    """`labels` maps the title of each new column of times to its text for each of `columns`."""

    columns: list[Column]
    labels: dict[str, list[str]]


def period_columns(sheet: Sheet) -> PeriodColumns | None:
    return _clocks(sheet) or _hour_ranges(sheet) or _hours_in_parts(sheet) or _numbers(sheet)


def _clocks(sheet: Sheet) -> PeriodColumns | None:
    matches = {column: found for column in sheet.columns if (found := _CLOCK_TITLE.search(column.title))}
    if len(matches) < 2:
        return None
    clocks = [found[1] for found in matches.values()]
    if all(found[2] for found in matches.values()):
        return PeriodColumns(list(matches), {"start": clocks, "end": [found[2] for found in matches.values()]})
    seconds = [clock_of(clock)[0] or 0 for clock in clocks]
    if seconds[0] and seconds[-1] in (0, DAY) and seconds[0] < seconds[1]:
        return PeriodColumns(list(matches), {"end": [*clocks[:-1], "24:00"]})
    return PeriodColumns(list(matches), {"end" if DAY in seconds else "start" if 0 in seconds else "time": clocks})


def _hour_ranges(sheet: Sheet) -> PeriodColumns | None:
    matches = {column: found for column in sheet.columns if (found := _HOURS_TITLE.fullmatch(column.title))}
    hours = {column: int(found[1]) for column, found in matches.items() if (int(found[2]) - int(found[1])) % 24 == 1}
    return _spans({column: (60 * hour, 60) for column, hour in hours.items()}) if len(hours) > 1 else None


def _hours_in_parts(sheet: Sheet) -> PeriodColumns | None:
    """Reads titles such as 'Hour 3B Q2'.

    With an A and a B for the hour that autumn repeats, the hours are on the clock. Without, they are counted.
    """
    matches = {column: found for column in sheet.columns if (found := _HOUR_AND_QUARTER.fullmatch(column.english))}
    parts = {column: (int(found[1]) - 1, int(found[3] or 0)) for column, found in matches.items()}
    if any(found[2] for found in matches.values()) and len(matches) > 1:
        return _spans({c: (60 * hour + 15 * max(q - 1, 0), 15 if q else 60) for c, (hour, q) in parts.items()})
    if len(parts) < 2 or not all(quarter for _, quarter in parts.values()):
        return None
    numbers = [str(4 * hour + quarter) for hour, quarter in parts.values()]
    return PeriodColumns(list(parts), {"period": numbers, "resolution": ["15"] * len(parts)})


def _spans(spans: dict[Column, tuple[int, int]]) -> PeriodColumns:
    """Each span is a start and a length in minutes."""
    edges = {"start": [start for start, _ in spans.values()], "end": [sum(span) for span in spans.values()]}
    clocks = {title: [f"{edge // 60}:{edge % 60:02}" for edge in found] for title, found in edges.items()}
    return PeriodColumns(list(spans), clocks)


def _numbers(sheet: Sheet) -> PeriodColumns | None:
    matches = {column: found for column in sheet.columns if (found := _NUMBER_NAME.fullmatch(column.english))}
    if len(matches) < 2 or sheet.having("number", "hour"):
        return None
    numbers = [found[2] for found in matches.values()]
    is_hourly = all(found[1] in _HOURLY for found in matches.values()) or sorted(map(int, numbers)) == [*range(24)]
    return PeriodColumns(list(matches), {"hour" if is_hourly else "period": numbers})
