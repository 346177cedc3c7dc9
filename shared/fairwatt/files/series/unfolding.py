"""Reshapes a sheet that has one row for each day and one column for each period, so that each period is a row."""

import re
from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.series.choosing import Choices
from fairwatt.files.sheets.counting import check_rows
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import shapes
from fairwatt.files.times.spelling import clock_of
from fairwatt.files.times.zones import DAY
from fairwatt.files.vocabulary import Column, column_of

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_CLOCK_TITLE = re.compile(rf"(?i)(?:^|[ _])({_CLOCK})(?: ?(?:-|\u2013|to) ?({_CLOCK}))?(?:$|[ _(\[])")
_NUMBER_NAME = re.compile(r"(p|sp|hh|h|he|hr|hour|stunde|isp|qh|interval|(?:settlement )?period|value)? ?(\d{1,3})")
_HOURLY = ("h", "he", "hr", "hour", "stunde")


def unfold_days(job: Job, sheet: Sheet, choices: Choices) -> Sheet:
    found = set(shapes(sheet).values())
    if "date" not in found or found & {"stamp", "clock"}:
        return sheet
    periods, labels = _clock_columns(job, sheet) or _numbered_columns(sheet) or ([], {})
    if not periods:
        return sheet
    check_rows(job, len(sheet.cells) * len(periods))
    job.understood["layout"] = f"a row a day, with {len(periods)} columns of periods"
    others = tuple(c for c in sheet.columns if c not in periods and c.role not in ("amount", "price") and not c.unit)
    others = tuple(replace(c, role="time") if c.role in ("start", "end") else c for c in others)
    cells = sheet.cells.select(
        "line",
        "problem",
        *(column.key for column in others),
        value=pl.concat_list(column.key for column in periods),
        **{title: pl.lit(texts, pl.List(pl.String)) for title, texts in labels.items()},
    ).explode("value", *labels)
    value = replace(column_of("value", "price" if job.kind == "prices" else "value"), unit=periods[0].unit)
    choices.picked = {value: next(iter(choices.picked.values()), None)}
    columns = (*others, *(column_of(title, title) for title in labels), value)
    return replace(sheet, columns=columns, cells=cells, has_period_columns=True)


def _clock_columns(job: Job, sheet: Sheet) -> tuple[list[Column], dict[str, list[str]]] | None:
    matches = {column: found for column in sheet.columns if (found := _CLOCK_TITLE.search(column.title))}
    if len(matches) < 2:
        return None
    if all(found[2] for found in matches.values()):
        return list(matches), {
            title: [found[i] for found in matches.values()] for i, title in ((1, "start"), (2, "end"))
        }
    clocks = [found[1] for found in matches.values()]
    seconds = [clock_of(clock)[0] or 0 for clock in clocks]
    if seconds[0] and seconds[-1] in (0, DAY) and seconds[0] < seconds[1]:
        return list(matches), {"end": [*clocks[:-1], "24:00"]}
    return list(matches), {"end" if DAY in seconds else "start" if 0 in seconds else "time": clocks}


def _numbered_columns(sheet: Sheet) -> tuple[list[Column], dict[str, list[str]]] | None:
    matches = {column: found for column in sheet.columns if (found := _NUMBER_NAME.fullmatch(column.name))}
    if len(matches) < 2 or sheet.having("number", "hour"):
        return None
    numbers = [found[2] for found in matches.values()]
    is_hourly = all(found[1] in _HOURLY for found in matches.values()) or sorted(map(int, numbers)) == [*range(24)]
    return list(matches), {"hour" if is_hourly else "period": numbers}
