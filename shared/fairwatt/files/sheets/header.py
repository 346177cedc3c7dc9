"""Finds the header in a grid, and leaves out the rows around the data that are not data."""

import re

import polars as pl

from fairwatt.files.job import Job, flag, quote
from fairwatt.files.limits import HEAD_ROWS
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.spelling import DATE
from fairwatt.files.times.zones import zone_in
from fairwatt.files.units import is_only_a_unit
from fairwatt.files.vocabulary import Column, column_of
from fairwatt.files.writing import unescaped

TOTAL = r"(?i)^(grand |sub)?(totals?|sum|summe|gesamt|totaal|i alt|average|mean)\W*$"
_PADDING = " \t\n\0\u00a0\u202f\u200b\u3000\ufeff"


def trimmed(grid: pl.DataFrame) -> pl.DataFrame:
    """Strips the space around cells, and drops blank rows."""
    text = pl.exclude("line")
    untidy = grid.select(((text.str.strip_chars(_PADDING) != text) | (text == "")).any())
    text = pl.col(name for name in untidy.columns if untidy[name][0]).str.strip_chars(_PADDING)
    grid = grid.with_columns(pl.when(text != "").then(text))
    return grid if grid["c0"].null_count() == 0 else grid.filter(_filled(grid.columns[1:]))


def _filled(keys: list[str]) -> pl.Expr:
    return pl.any_horizontal(pl.col(keys).is_not_null()) if keys else pl.lit(False)


def header_score(row: list[str]) -> int:
    """How many of a row's cells read as column titles."""
    if _is_dated(row) or _is_units(row):
        return 0
    columns = [column_of("", cell) for cell in row[:100] if re.search(r"[^\W\d]", cell)]
    return sum(bool(column.role or (column.unit and not column.title[0].isdigit())) for column in columns)


def _is_dated(row: list[str]) -> bool:
    return any(re.match(DATE, cell.strip()[:60]) for cell in row[:100])


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in row[:100] if cell]
    notes = (
        is_only_a_unit(cell) or re.fullmatch(r"[(\[]?(UTC|CET|-|[dmyhDMYH:/. -]{5,})[)\]]?", cell) for cell in filled
    )
    return all(notes) and any(len(cell) > 1 or cell in "-%" for cell in filled)


def find_header(job: Job, grid: pl.DataFrame) -> Sheet | None:
    head = [[cell or "" for cell in row[1:]] for row in grid.head(HEAD_ROWS).rows()]
    place = _header_place(head)
    if place is None:
        return None
    titles, below = head[place], place + 1
    if below < len(head) and _is_units(head[below]):
        titles = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, head[below], strict=True)]
        below += 1
    last = max(index for index, title in enumerate(titles) if title)
    keys = grid.columns[1:]
    cells = _data_rows(grid.slice(below), keys, head[place])
    columns = tuple(
        column_of(key, title)
        for key, title in zip(keys[: last + 1], titles, strict=False)
        if title or cells[key].null_count() < len(cells)
    )
    _refuse_twins(job, columns, cells)
    above = tuple(" ".join(filter(None, row)) for row in head[:place])
    return Sheet(columns, _flag_overflow(job, cells, keys[last + 1 :]), above)


def _refuse_twins(job: Job, columns: tuple[Column, ...], cells: pl.DataFrame) -> None:
    first: dict[str, Column] = {}
    for column in (column for column in columns if column.role):
        twin = first.setdefault(column.title.casefold(), column)
        if twin != column and not cells[twin.key].equals(cells[column.key], check_names=False):
            raise job.error(f"two columns that differ are both titled {quote(column.title)}; keep one")


def _header_place(head: list[list[str]]) -> int | None:
    def merit(place: int) -> tuple[int, int]:
        return header_score(head[place]), sum(map(bool, head[place]))

    best = max((place for place in range(len(head)) if sum(map(bool, head[place])) > 1), key=merit, default=None)
    if best is not None and header_score(head[best]) > 1:
        return best
    # With few titles that we know, the header is the last row before the dates begin.
    dated = [place for place in range(1, len(head)) if _is_dated(head[place]) and not _is_dated(head[place - 1])]
    if dated:
        place = max(dated, key=lambda first: (sum(map(_is_dated, head[first : first + 3])), merit(first - 1))) - 1
        return place - 1 if place and _is_units(head[place]) else place
    return best if best is not None and header_score(head[best]) else None


def _data_rows(cells: pl.DataFrame, keys: list[str], header: list[str]) -> pl.DataFrame:
    """Leaves out comments, and the header where joined files repeat it."""
    is_comment = pl.col("c0").str.contains("^(#|```)") & ~_filled(keys[1:])
    repeats = [pl.col(key).eq_missing(title) for key, title in zip(keys[:20], header, strict=False) if title]
    is_junk = cells.select((is_comment | pl.all_horizontal(repeats or [False])).fill_null(False)).to_series()
    return cells.filter(~is_junk) if is_junk.any() else cells


def _flag_overflow(job: Job, cells: pl.DataFrame, spare: list[str]) -> pl.DataFrame:
    """Rejects rows that have more cells than the header, since a number may have been split at its comma."""
    cells = cells.with_columns(problem=pl.lit(None, pl.String))
    if job.understood["format"].endswith("commas") and spare:
        reason = "the row has more cells than the header; put quotes around any cell that holds a comma"
        cells = flag(cells, _filled(spare), reason)
    return cells.drop(spare)


def clean_text(text: pl.Series) -> pl.Series:
    """Normalises a user's text, and removes the apostrophe or ="..." that protects it in a spreadsheet."""
    if not text.str.contains("^['=]|[^\\x00-\\x7f]").any():
        return text
    plain = pl.col("text").str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")
    plain = unescaped(plain.str.replace('^="([^"]+)"$', "${1}"))
    return text.to_frame("text").select(plain).to_series().alias(text.name)


def zone_in_titles(sheet: Sheet) -> str | int | None:
    """The zone that a line above the header gives for the times."""
    lines = (line for line in sheet.titles if re.search(r"(?i)time ?zone|times|stamps|zeitzone", line))
    return next((zone for line in lines if (zone := zone_in(line)) is not None), None)
