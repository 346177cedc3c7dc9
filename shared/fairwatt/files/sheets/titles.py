"""Makes one title for each column out of a header of several rows, and tells repeated titles apart."""

import re
from collections import Counter
from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job, quote
from fairwatt.files.sheets.header_rows import Row, is_units
from fairwatt.files.units import is_only_a_unit
from fairwatt.files.vocabulary import Column, column_of

VALUE_ROLES = (None, "amount", "price")
_GROUP_ROWS = 6  # How far above the header a row may name groups of columns.


def joined_titles(rows: list[Row]) -> Row:
    """Joins each column's titles from the top down. A title also covers the blank cells to its right."""
    titles = rows[0]
    for row in rows[1:]:
        form = "{} ({})" if is_units(row) or is_units(row[1:]) else "{} {}"
        covering = [titles[0], *_filled_rightwards(titles[1:])]
        parts = zip(titles, covering, row, strict=True)
        titles = [
            form.format(cover, cell.strip("[]") if "(" in form else cell).strip() if cell else title
            for title, cover, cell in parts
        ]
    return titles


def _filled_rightwards(row: Row) -> Row:
    filled: Row = []
    for cell in row:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def grouped(columns: list[Column], above: list[Row]) -> list[Column]:
    """Puts a row from above the header in front of the titles of values, if they repeat or are only units."""
    values = [column for column in columns if column.title and column.role in VALUE_ROLES]
    if _has_twins(values):
        rows = [row for row in above[::-1][:_GROUP_ROWS] if not row[0] or sum(map(bool, row)) > 1]
    else:
        are_units = all(is_only_a_unit(column.title) for column in values)
        rows = [row for row in above[-1:] if are_units and not row[0]]
    for groups in map(_filled_rightwards, rows):
        renamed = {column: _in_group(column, groups[int(column.key[1:])]) for column in values}
        if not _has_twins(list(renamed.values())):
            return [renamed.get(column, column) for column in columns]
    return columns


def _in_group(column: Column, group: str) -> Column:
    title = f"({column.title})" if is_only_a_unit(column.title) and column.title[0].isalpha() else column.title
    return column_of(column.key, f"{group} {title}") if group else column


def _has_twins(columns: list[Column]) -> bool:
    return len({column.title.casefold() for column in columns}) < len(columns)


def numbered(columns: list[Column]) -> list[Column]:
    """Adds #1, #2 and so on to a title that repeats, so that `--column` can name one."""
    counts, seen = Counter(column.title.casefold() for column in columns), Counter[str]()
    result = []
    for column in columns:
        seen[title := column.title.casefold()] += 1
        repeats = counts[title] > 1 and title and not re.search(r"\d:\d\d", title)  # A clock's hour may come twice.
        result.append(replace(column, title=f"{column.title} #{seen[title]}") if repeats else column)
    return result


def unnumbered(title: str) -> str:
    return re.sub(r" #\d+$", "", title)


def refuse_twins(job: Job, columns: list[Column], cells: pl.DataFrame) -> None:
    first: dict[str, Column] = {}
    for column in columns:
        twin = first.setdefault(unnumbered(column.title).casefold(), column)
        if twin != column and not cells[twin.key].equals(cells[column.key], check_names=False):
            raise job.error(f"two columns that differ are both titled {quote(unnumbered(column.title))}; keep one")
