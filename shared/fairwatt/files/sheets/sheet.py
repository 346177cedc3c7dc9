"""Text cells under a header."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fairwatt.files.vocabulary import Column

UNKNOWN = ("-", "--", "\u2013", "\u2014", "n/e", "n/a", "na", "n.a.", "#n/a", "#nv", "null", "none")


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
            some = filled.head(50).to_list() + filled.gather_every(len(filled) // 97 + 1, offset=50).to_list()
            self._samples[column.key] = pl.Series(
                [cell for cell in some if cell.lower() not in UNKNOWN], dtype=pl.String
            )
        return self._samples[column.key]

    @cached_property
    def _samples(self) -> dict[str, pl.Series]:
        return {}

    def mostly(self, column: Column, pattern: str) -> bool:
        sample = self.sample(column)
        return len(sample) > 0 and 2 * sample.str.contains(pattern).sum() >= len(sample)

    def distinct(self, column: Column) -> list[str]:
        return self.cells[column.key].drop_nulls().unique(maintain_order=True).to_list()

    def where(self, condition: pl.Expr) -> "Sheet":
        return replace(self, cells=self.cells.filter(condition))
