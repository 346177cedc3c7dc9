"""Keeps one of several tables that stand side by side, each with its own times."""

from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job, listing
from fairwatt.files.numbers import NUMBER
from fairwatt.files.series.flows import is_consumption
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.sheets.titles import VALUE_ROLES, unnumbered
from fairwatt.files.times.spelling import DATE
from fairwatt.files.vocabulary import Column

_OURS = ("energy_kwh", "forecast_kwh", "offer_kwh", "day_ahead_per_mwh")


def one_table(job: Job, sheet: Sheet, picked: list[Column]) -> Sheet:
    """Without this, the values of the second table would be read at the times of the first."""
    tables = _tables(sheet)
    if len(tables) < 2:
        return sheet
    wanted = picked or [column for column in sheet.columns if column.title in _OURS]
    chosen = [table for table in tables if any(column in table for column in wanted)]
    if len(chosen) != 1:
        titles = [column.title for table in tables for column in _values(sheet, table)]
        offered = [title for title in titles if not is_consumption(title)] or titles
        option = f"--column with one of {listing(offered)}, and import each table by itself"
        raise job.question("tables with different times stand side by side", option=option, edit="keep one")
    job.understood["table"] = f"the one with {listing((column.title for column in chosen[0]), most=4)}"
    filled = pl.any_horizontal(pl.col(column.key).is_not_null() for column in chosen[0])
    return replace(sheet, columns=tuple(chosen[0])).where(filled)


def _values(sheet: Sheet, table: list[Column]) -> list[Column]:
    return [c for c in table if c.role in VALUE_ROLES and sheet.mostly(c, NUMBER) and not sheet.mostly(c, DATE)]


def _tables(sheet: Sheet) -> list[list[Column]]:
    columns = list(sheet.columns)
    dated = [c for c in columns[:200] if c.role in (None, "time", "start", "end") and sheet.mostly(c, DATE)]
    tables, start = [], 0
    for column in dated[1:]:
        place = columns.index(column)
        before, after = _values(sheet, columns[start:place]), _values(sheet, columns[place:])
        if not (before and after):
            continue
        gap = _gap(columns, columns.index(before[-1]), place)
        if (gap or _are_alike(dated[0], column)) and _times_differ(sheet, dated[0], column):
            tables.append(columns[start : gap or place])
            start = gap or place
    return [*tables, columns[start:]]


def _gap(columns: list[Column], first: int, last: int) -> int | None:
    """The place of a column that follows a blank one, between two places. A blank column's key is skipped."""
    numbers = [int(column.key[1:]) if column.key[1:].isdigit() else 0 for column in columns]
    return next((place for place in range(last, first, -1) if numbers[place] > numbers[place - 1] + 1), None)


def _are_alike(first: Column, column: Column) -> bool:
    is_unknown_time = column.role is None and first.role is None and column.mentions("time")
    return is_unknown_time or unnumbered(column.title) == unnumbered(first.title)


def _times_differ(sheet: Sheet, first: Column, column: Column) -> bool:
    times = [c for c in sheet.columns if c.role in ("time", "start", "end", "hour", "number") or c in (first, column)]
    left, right = times[: times.index(column)], times[times.index(column) :]
    return not all(sheet.cells[a.key].equals(sheet.cells[b.key]) for a, b in zip(left, right, strict=False))
