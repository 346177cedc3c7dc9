"""Combines the flags and words of the rows that make up one reading.

Tags are counted rather than compared, so that a corrected row can be subtracted from its period like any number.
"""

import polars as pl

from fairwatt.files.reading_columns import ReadingColumn, tags_in


def tag_counts(rows: pl.DataFrame) -> dict[str, pl.Expr]:
    """A named column for each value of each tag, which is 1 in the rows that have that value and 0 in the others."""
    return {
        _count_name(column, value): pl.col(column.name).eq_missing(value).cast(pl.Int64)
        for column in tags_in(rows).values()
        for value in _values(column)
    }


def combined_tags(rows: pl.DataFrame) -> dict[str, pl.Expr]:
    """Each tag of `rows` for a whole reading, worked out from the sums of the columns of `tag_counts`."""
    return {name: _combined(column) for name, column in tags_in(rows).items()}


def _combined(column: ReadingColumn) -> pl.Expr:
    if column.holds == "flag":
        return pl.col(_count_name(column, True)) > 0
    return pl.coalesce(pl.when(pl.col(_count_name(column, word)) > 0).then(pl.lit(word)) for word in column.words)


def _values(column: ReadingColumn) -> tuple[str | bool, ...]:
    return (True,) if column.holds == "flag" else column.words


def _count_name(column: ReadingColumn, value: str | bool) -> str:
    return f"{column.name} is {value}"
