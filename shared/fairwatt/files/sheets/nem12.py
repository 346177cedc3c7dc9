"""AEMO's NEM12 meter data as an ordinary sheet, with a row an interval.

A 200 record opens a channel, each 300 record holds a day of it, and 400 records give the quality of parts of
the day above them. Days are in market time, which is UTC+10 all year.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fairwatt.files.job import Job, quote
from fairwatt.files.sheets.counting import check_rows
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.units import unit_of
from fairwatt.files.vocabulary import column_of

_QUALITY = {"A": "actual", "E": "estimated", "F": "estimated", "S": "estimated", "N": "missing", "V": "V"}
_DIRECTION = dict.fromkeys("ABC", "generation") | dict.fromkeys("DEF", "consumption")
_TITLES = ("NMI", "Channel", "Direction", "Unit", "Date", "Interval length", "Interval", "Value", "Quality")
_LISTS = ("Interval", "Value", "Quality")

Record = tuple[Any, ...]


@dataclass
class _Day:
    line: int
    labels: tuple[str, ...]
    values: list[str | None]
    quality: list[str] = field(default_factory=list)


def is_nem12(grid: pl.DataFrame) -> bool:
    if grid.width < 4 or grid.is_empty():
        return False
    opens = grid["c0"][0] == "100" and (grid["c1"][0] or "").upper().startswith("NEM1")
    return opens or (grid["c0"].head(2).to_list() == ["200", "300"] and grid.width > 24)


def read_nem12(job: Job, grid: pl.DataFrame) -> Sheet:
    if job.kind == "prices" or (grid["c1"][0] or "").upper() == "NEM13":
        raise job.error("of AEMO's meter files only NEM12 can be read, and it holds readings")
    days = [day for day in _days(job, grid) if day.labels[2]]
    if unsettled := next((day for day in days if "V" in day.quality), None):
        raise job.error("the quality is V, but 400 records do not cover the whole day", line=unsettled.line)
    if grid["c0"][-1] != "900":
        job.warnings.append("the closing 900 record is missing, so the file may have been cut short")
    check_rows(job, sum(len(day.values) for day in days))
    schema = {"line": pl.Int64} | {title: pl.List(pl.String) if title in _LISTS else pl.String for title in _TITLES}
    numbers = [str(number) for number in range(1, 1441)]
    rows = [(day.line, *day.labels, numbers[: len(day.values)], day.values, day.quality) for day in days]
    cells = pl.DataFrame(rows, schema=pl.Schema(schema), orient="row").explode(_LISTS)
    cells = cells.with_columns(problem=pl.lit(None, pl.String))
    return Sheet(tuple(column_of(title, title) for title in _TITLES), cells, publisher="NEM12")


def _days(job: Job, grid: pl.DataFrame) -> list[_Day]:
    days: list[_Day] = []
    channel: Record | None = None
    for line, kind, *record in grid.iter_rows():
        if kind == "200":
            channel = _channel(job, line, record + [None] * 8)
        elif kind == "300" and channel:
            days.append(_day(job, line, record, channel))
        elif kind == "400" and days:
            _set_quality(job, line, record, days[-1])
        elif kind not in ("100", "500", "900"):
            raise job.error(f"a NEM12 file has no place here for a record of type {quote(kind)}", line=line)
    return days


def _channel(job: Job, line: int, record: list[Any]) -> Record:
    nmi, _, _, suffix, _, _, unit, minutes = record[:8]
    if not (nmi and suffix and unit) or minutes not in ("5", "05", "10", "15", "30", "60"):
        raise job.error("a 200 record needs an NMI, a suffix, a unit and an interval length", line=line)
    symbol = unit_of(unit.lower()).symbol  # None for reactive energy, voltage and the like.
    direction = _DIRECTION.get(suffix[0].upper()) if symbol else None
    return nmi, suffix, direction, symbol, minutes


def _day(job: Job, line: int, record: list[Any], channel: Record) -> _Day:
    *labels, minutes = channel
    count = 1440 // int(minutes)
    method = record[count + 1] if len(record) > count + 1 else None
    if not re.fullmatch(r"[AEFSNV]\d*", method or ""):
        problem = f"a day of {minutes}-minute intervals needs {count} values and then a quality flag"
        raise job.error(problem, line=line)
    return _Day(line, (*labels, record[0], minutes), record[1 : count + 1], [_QUALITY[str(method)[0]]] * count)


def _set_quality(job: Job, line: int, record: list[Any], day: _Day) -> None:
    parts = re.fullmatch(r"([0-9]{1,4}) ([0-9]{1,4}) ([AEFSN])\d*", " ".join(map(str, record[:3])))
    if not parts or not 1 <= int(parts[1]) <= int(parts[2]) <= len(day.values):
        raise job.error("a 400 record needs a first and last interval of the day, and a quality", line=line)
    first, last = int(parts[1]), int(parts[2])
    day.quality[first - 1 : last] = [_QUALITY[parts[3]]] * (last - first + 1)
