"""Lays out paragraphs and tables as plain text."""

import textwrap
import unicodedata
from collections.abc import Sequence

COLUMN_GAP = "  "


def printable(text: str) -> str:
    """Replaces control characters with spaces, so that a name from a file cannot send commands to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def paragraph(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False, break_long_words=False)


def table(columns: Sequence[str], rows: Sequence[Sequence[str]], *, is_numeric: Sequence[bool], width: int) -> str:
    """No cell is ever cut short. If the table is too wide, headings continue on a second line after their comma.

    >>> print(table(["Member", "Paid, EUR"], [["a", "5.00"]], is_numeric=[False, True], width=16))
            Paid,
    Member    EUR
    a        5.00
    """
    lines = _aligned([columns, *rows], is_numeric)
    if max(map(_width_of, lines)) > width and any(", " in column for column in columns):
        parts = [column.rpartition(", ") for column in columns]
        headings = [[start + comma.strip() for start, comma, _ in parts], [end for *_, end in parts]]
        lines = _aligned([*headings, *rows], is_numeric)
    return "\n".join(lines)


def _aligned(rows: Sequence[Sequence[str]], is_numeric: Sequence[bool]) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width_of, column)) for column in zip(*cells, strict=True)]
    return [COLUMN_GAP.join(map(_padded, row, widths, is_numeric)).rstrip() for row in cells]


def _padded(cell: str, width: int, is_numeric: bool) -> str:
    padding = " " * (width - _width_of(cell))
    return padding + cell if is_numeric else cell + padding


def _width_of(text: str) -> int:
    """A Chinese, Japanese or Korean letter takes two columns of a terminal, and a combining accent takes none."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)
