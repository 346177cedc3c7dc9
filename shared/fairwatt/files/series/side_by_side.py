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
        has_values = _values(sheet, columns[start:place]) and _values(sheet, columns[place:])
        if has_values and _begins_table(sheet, dated[0], columns[place - 1], column):
            tables.append(columns[start:place])
            start = place
    return [*tables, columns[start:]]


def _begins_table(sheet: Sheet, first: Column, before: Column, column: Column) -> bool:
    """A column of dates begins a table if it repeats the first one's title or follows a gap, and its rows differ."""
    places = [int(c.key[1:]) for c in (before, column) if c.key[1:].isdigit()]
    follows_gap = len(places) == 2 and places[1] - places[0] > 1
    is_alike = unnumbered(column.title) == unnumbered(first.title) or (column.role is None and column.mentions("time"))
    if not (follows_gap or (is_alike and column.role == first.role)):
        return False
    times = [c for c in sheet.columns if c.role in ("time", "start", "end", "hour", "number") or c in (first, column)]
    left, right = times[: times.index(column)], times[times.index(column) :]
    return not all(sheet.cells[a.key].equals(sheet.cells[b.key]) for a, b in zip(left, right, strict=False))
