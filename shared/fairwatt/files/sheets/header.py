"""Finds the header in a grid, and leaves out the rows around the data that are not data."""

import re

import polars as pl

from fairwatt.files.job import Job, flag
from fairwatt.files.limits import HEAD_ROWS
from fairwatt.files.sheets.header_rows import Row, header_score, header_span
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.sheets.titles import grouped, joined_titles, numbered, refuse_twins
from fairwatt.files.times.zones import zone_in
from fairwatt.files.vocabulary import column_of
from fairwatt.files.words import known_words, spellings
from fairwatt.files.writing import unescaped

TOTAL = r"(?i)^(grand |sub)?(totals?|sum|average|mean)\W*$"
# These files have a name in their first line, and no header.
_UNTITLED = {"MARGINALPDBC": ["Year", "Month", "Day", "Period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"]}
_PADDING = " \t\n\0\u00a0\u202f\u200b\u3000\ufeff"


def total_pattern() -> str:
    """The label of a row of totals, in English or in the words that are in use."""
    return rf"{TOTAL}|^(sub)?({'|'.join(spellings(known_words().titles, 'total'))})\W*$"


def may_be_padded(text: bytes) -> bool:
    """It is far quicker to ask this of a file's bytes than of each of its cells."""
    return not text.isascii() or any(byte in text for byte in b' \t\0"')


def trimmed(grid: pl.DataFrame, *, is_padded: bool = True) -> pl.DataFrame:
    """Strips the space around cells, and drops blank rows."""
    if is_padded:
        text = pl.exclude("line")
        untidy = grid.select(((text.str.strip_chars(_PADDING) != text) | (text == "")).any())
        text = pl.col(name for name in untidy.columns if untidy[name][0]).str.strip_chars(_PADDING)
        grid = grid.with_columns(pl.when(text != "").then(text))
    return grid if grid["c0"].null_count() == 0 else grid.filter(_filled(grid.columns[1:]))


def _filled(keys: list[str]) -> pl.Expr:
    return pl.any_horizontal(pl.col(keys).is_not_null()) if keys else pl.lit(False)


def find_header(job: Job, grid: pl.DataFrame) -> Sheet | None:
    head = [[cell or "" for cell in row[1:]] for row in grid.head(HEAD_ROWS).rows()]
    if head and (titles := _UNTITLED.get(head[0][0])) and len(head[0]) >= len(titles):
        return _sheet(job, grid.slice(1), [titles], head[:1])
    span = header_span(head, is_series=job.is_series)
    if span is None:
        return None
    return _sheet(job, grid.slice(span.stop), head[span.start : span.stop], head[: span.start])


def _sheet(job: Job, grid: pl.DataFrame, header: list[Row], above: list[Row]) -> Sheet:
    titles, keys = joined_titles(header), grid.columns[1:]
    last = max(index for index, title in enumerate(titles) if title)
    cells = _data_rows(grid, keys, header[0])
    columns = [
        column_of(key, title)
        for key, title in zip(keys[: last + 1], titles, strict=False)
        if title or cells[key].null_count() < len(cells)
    ]
    if job.is_series:
        columns = numbered(grouped(columns, above))
    else:
        refuse_twins(job, [column for column in columns if column.role], cells)
    lines = tuple(" ".join(filter(None, row)) for row in above)
    sheet = Sheet(tuple(columns), _flag_overflow(job, cells, keys[last + 1 :]), lines)
    return _with_preamble(sheet, above) if job.is_series else sheet


def _with_preamble(sheet: Sheet, above: list[Row]) -> Sheet:
    """Makes columns of the unit and the direction, if a row of titles and a row of facts above the header give them."""
    if len(above) < 2 or header_score(above[-2]) < 2:
        return sheet
    for title, fact in zip(*above[-2:], strict=True):
        column = column_of(f"above {title}", title)
        if fact and column.role in ("unit", "direction") and not sheet.having(column.role):
            sheet = sheet.with_column(column, pl.lit(fact))
    return sheet


def _data_rows(cells: pl.DataFrame, keys: list[str], header: list[str]) -> pl.DataFrame:
    """Leaves out comments, and the header where joined files repeat it."""
    is_comment = pl.col("c0").str.contains(r"^(#|```|\*$)") & ~_filled(keys[1:])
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
    lines = (
        line for line in sheet.titles if re.search(r"(?i)time ?zone|times|stamps", line + column_of("", line).english)
    )
    return next((zone for line in lines if (zone := zone_in(line)) is not None), None)
