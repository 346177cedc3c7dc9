"""Text cells under a header."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.vocabulary import Column, column_of

UNKNOWN = ("-", "--", "\u2013", "\u2014", "n/e", "n/a", "na", "n.a.", "#n/a", "#nv", "null", "none", "unavailable")


@dataclass(frozen=True)
class Sheet:
    """`cells` has `line`, `problem` and each column's key. Cells are trimmed, and blank ones are null."""

    columns: tuple[Column, ...]
    cells: pl.DataFrame
    titles: tuple[str, ...] = ()
    publisher: str | None = None
    has_period_columns: bool = False

    def having(self, *roles: str) -> list[Column]:
        """The columns in these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)

    def sample(self, column: Column) -> pl.Series:
        """Some of a column's filled cells, from its top and from all the way down."""
        if column.key not in self._samples:
            filled = self.cells[column.key].drop_nulls()
            self._samples[column.key] = sample_of([filled], len(filled))
        return self._samples[column.key]

    @cached_property
    def _samples(self) -> dict[str, pl.Series]:
        return {}

    def mostly(self, column: Column, pattern: str) -> bool:
        sample = self.sample(column)
        return len(sample) > 0 and 2 * sample.str.contains(pattern).sum() >= len(sample)

    def distinct(self, column: Column) -> list[str]:
        return self.cells[column.key].drop_nulls().unique(maintain_order=True).to_list()

    def with_column(self, column: Column, cells: pl.Expr | pl.Series) -> "Sheet":
        """Adds a column, or replaces the one that has its key."""
        columns = {old.key: old for old in self.columns} | {column.key: column}
        return replace(self, columns=tuple(columns.values()), cells=self.cells.with_columns(cells.alias(column.key)))

    def without(self, *columns: Column) -> "Sheet":
        return replace(self, columns=tuple(column for column in self.columns if column not in columns))

    def where(self, condition: pl.Expr) -> "Sheet":
        return replace(self, cells=self.cells.filter(condition))


def sample_of(stretches: Iterable[pl.Series], count: int) -> pl.Series:
    """Samples a column that has `count` filled cells, which come in consecutive stretches."""
    places, some = [*range(50), *range(50, count, count // 97 + 1)], []
    for cells in stretches:
        some += cells.gather(pl.Series([place for place in places if place < len(cells)], dtype=pl.Int64)).to_list()
        places = [place - len(cells) for place in places if place >= len(cells)]
    return pl.Series([cell for cell in some if cell.lower() not in UNKNOWN], dtype=pl.String)


def sheet_of(texts: pl.DataFrame, publisher: str | None = None) -> Sheet:
    """Makes a sheet of a frame of texts whose columns are named by their titles. Its rows count as its lines."""
    columns = tuple(column_of(f"c{index}", title) for index, title in enumerate(texts.columns))
    cells = pl.DataFrame([texts.to_series(index).alias(column.key) for index, column in enumerate(columns)])
    return Sheet(columns, with_lines(cells).with_columns(problem=pl.lit(None, pl.String)), publisher=publisher)


def grid_of(rows: list[list[str]]) -> pl.DataFrame:
    """Makes a grid, like that of a text file, of rows that may differ in length."""
    columns = {f"c{index}": cells for index, cells in enumerate(zip_longest(*rows, fillvalue=""))}
    return with_lines(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def with_lines(cells: pl.DataFrame) -> pl.DataFrame:
    """Puts a column `line` first, which counts the rows from 1."""
    return cells.select(pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias("line"), pl.all())


class NoDataError(InputError):
    """A service's reply is in order, but holds no data, as it does before a day is published."""
