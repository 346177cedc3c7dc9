"""Finds which columns tell the time, and how."""

from dataclasses import dataclass, replace
from itertools import islice

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.spelling import DATE, clock_of
from fairwatt.files.times.zones import DAY, HOUR, zone_in
from fairwatt.files.vocabulary import Column
from fairwatt.files.words import known_words, spellings

TIME_ROLES = ("start", "time", "hour", "number", "end")
_CLOCK = r"^\d{1,2}[:.]\d\d"
_MIDNIGHT_OR_NONE = r"^[^:]*([ T]0?0:00(:00(\.0+)?)?( ?Z|\+00:00)?| 12:00(:00)? AM)?$"
_TIME_WITHOUT_COLON = r"^\d{5}[.,]\d*[1-9]|^\d{10,}|\dT\d|^\d{8} \d{4}|\d \d{1,2}\.\d\d(\.\d\d)?$"
_RANGE = r"^(?<start>.*\d[:.]\d\d.*?)(?:\s+(?:-|TO)\s+|\s*[\u2013\u2014]\s*)(?<end>.*\d[:.]\d\d.*)$"
_ZONE_LABEL = r" \(?([A-Z]{3,4}(?:/[A-Z]{3,4})?)\)?$"
_ISO_RANGE = r"^(?<start>\d{4}-[^/]*:[^/]*)/(?<end>\d{4}-.*)$"
_TIGHT_RANGE = r"^(?<start>.*?(?<first>\d{1,2}:\d\d(?::\d\d)?))-(?<end>\d{1,2}:\d\d(?::\d\d)?)$"


@dataclass(frozen=True)
class Timing:
    """The columns that give each row's time.

    `stamp` holds the date and time. If there is a period `number`, it holds only the date; if there is an `end`, it
    holds the start.
    """

    columns: tuple[Column, ...]
    stamp: pl.Series
    end: pl.Series | None = None
    number: pl.Series | None = None

    @property
    def titles(self) -> str:
        return " and ".join(quote(column.title) for column in self.columns)


def shapes(sheet: Sheet) -> dict[Column, str]:
    """The columns that could tell the time, best first, each as a stamp, date, clock or count."""
    named = {column: _shape(sheet, column) for column in sheet.having(*TIME_ROLES)}
    if not {"stamp", "date"} & set(named.values()):
        unnamed = [column for column in sheet.columns[:20] if not column.role and sheet.mostly(column, DATE)]
        named |= {column: _shape(sheet, column) for column in unnamed[:1]}
    if "date" in named.values() and not {"stamp", "clock", "count"} & set(named.values()):
        clocks = (c for c in sheet.columns[:4] if not c.role and sheet.mostly(c, r"^\d{1,2}:\d\d"))
        named |= dict.fromkeys(islice(clocks, 1), "clock")
    span = _span_of_file(sheet, named)
    ranked = sorted((column for column in named if column not in span), key=lambda column: _rank(sheet, column))
    return {column: shape for column in ranked if (shape := named[column])}


def _span_of_file(sheet: Sheet, named: dict[Column, str | None]) -> list[Column]:
    """Finds a start and an end that every row repeats beside its own time. They say what was downloaded."""
    edges = [column for column in named if column.role in ("start", "end") and column.name != "period start"]
    own = [column for column in named if column.role == "time" and named[column] == "stamp"]
    is_span = len(edges) == 2 and own and all(sheet.sample(column).n_unique() == 1 for column in edges)
    return edges if is_span and sheet.sample(own[0]).n_unique() > 1 else []


def _rank(sheet: Sheet, column: Column) -> tuple[bool, ...]:
    """Gives the key that sorts columns of times from most to least likely.

    Beside another time, a column titled only 'timestamp' probably says when the row was made.
    """
    is_ours, is_start = column.name == "period start", column.role == "start"
    return not is_ours, column.role == "end", not is_start, "stamp" in column.name, not _is_absolute(sheet, column)


def _shape(sheet: Sheet, column: Column) -> str | None:
    if sheet.mostly(column, DATE) or sheet.mostly(column, r"^([3-7]\d{4}([.,]\d+)?|1\d{9}(\d{3}|\.0+)?)$"):
        sample = sheet.sample(column)
        timed = ~sample.str.contains(_MIDNIGHT_OR_NONE) | sample.str.contains(_TIME_WITHOUT_COLON)
        return "stamp" if timed.any() or (column.name == "period start" and sheet.mostly(column, ":")) else "date"
    if sheet.mostly(column, r"^\d{1,3}([.,]0)?$"):
        return "count"
    return "clock" if sheet.mostly(column, _CLOCK) else None


def _is_absolute(sheet: Sheet, column: Column) -> bool:
    return isinstance(zone_in(column.title), int) or sheet.mostly(column, r":\d\d(\.\d+)?(Z|\+\d\d:?\d\d)$")


def find_timing(job: Job, sheet: Sheet) -> Timing:
    found = shapes(sheet)

    def best(shape: str, *, end: bool = False) -> Column | None:
        return next((c for c in found if found[c] == shape and (c.role == "end") == end), None)

    day = best("date") or best("date", end=True)
    end = best("stamp", end=True) or best("clock", end=True)
    if stamp := best("stamp"):
        return _stamped(sheet, (stamp,), end or best("date", end=True))
    if day and (clock := best("clock")):
        timing = _stamped(sheet, (day, clock), end)
        last_day = best("date", end=True)
        if end and found[end] == "clock" and last_day and last_day != day:
            return replace(timing, end=_date_only(sheet, last_day) + " " + sheet.cells[end.key])
        return timing
    if day and (count := best("count") or best("count", end=True)):
        return Timing((day, count), _date_only(sheet, day), number=sheet.cells[count.key])
    if end and found[end] == "stamp":
        return _stamped(sheet, (day,), end) if day and day.role == "start" else _stamped(sheet, (end,), None)
    if day and end:
        return _stamped(sheet, (best("date", end=True) or day, end), None)
    if day and (day.role in ("start", "end") or sheet.mostly(day, ":")):
        return _stamped(sheet, (day,), best("date", end=True) if day.role == "start" else None)
    if not day and (named := sheet.first("start", "end")):
        return _stamped(sheet, (named,), None)
    problem = (
        f"{quote(day.title)} gives days but no column gives the time or period" if day else "no column gives the time"
    )
    titles = listing(column.title for column in sheet.columns)
    raise job.error(f"{problem}; add period_start, with times such as 2024-06-01T12:00Z (found {titles})")


def _date_only(sheet: Sheet, day: Column) -> pl.Series:
    return sheet.cells[day.key].str.replace(r"[ T]\d{1,2}:00.*$", "")


def _stamped(sheet: Sheet, columns: tuple[Column, ...], end: Column | None) -> Timing:
    text, ends = sheet.cells[columns[-1].key], sheet.cells[end.key] if end else None
    if pattern := _range_pattern(sheet, columns[-1]):
        halves = text.str.extract_groups(pattern).struct
        text, ends, end = halves.field("start").fill_null(text), halves.field("end"), None
        # One zone after every range, and none inside any, is the zone of the whole column.
        labels = ends.str.extract(_ZONE_LABEL).unique()
        if len(labels) == 1 and zone_in(labels[0] or "") is not None and not text.str.contains(_ZONE_LABEL).any():
            columns = (*columns[:-1], replace(columns[-1], title=f"{columns[-1].title} ({labels[0]})"))
            ends = ends.str.replace(_ZONE_LABEL, "")
    if len(columns) == 2:
        text = _date_only(sheet, columns[0]) + " " + text
    return Timing((*columns, end) if end else columns, text, ends)


def _range_pattern(sheet: Sheet, column: Column) -> str | None:
    to = "|".join(["to", *spellings(known_words().titles, "to")])
    for pattern in (_RANGE.replace("TO", to), _ISO_RANGE):
        if sheet.mostly(column, pattern):
            return pattern
    if not sheet.mostly(column, _TIGHT_RANGE) or sheet.mostly(column, r"\dT\d"):
        return None
    # 04:00-05:00 could be a time and its UTC offset, but an offset would not change from row to row with the time.
    halves = sheet.sample(column).str.extract_groups(_TIGHT_RANGE).struct.unnest().drop_nulls()
    gaps = [((clock_of(end)[0] or 0) - (clock_of(first)[0] or 0)) % DAY for _, first, end in halves.rows()]
    return _TIGHT_RANGE if sum(0 < gap <= HOUR for gap in gaps) > 0.75 * len(gaps) else None
