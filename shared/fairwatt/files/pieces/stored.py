"""A table whose rows are on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from fairwatt.files.pieces.spill import Spill
from fairwatt.files.table import Table


@dataclass(frozen=True, kw_only=True)
class StoredTable(Table):
    """`pieces` and `between` need little memory. `rows` and `rejected` load everything, each time that they are used.

    It has no `understood`.
    """

    rows: pl.DataFrame = field(init=False, repr=False, compare=False)
    rejected: pl.DataFrame = field(init=False, repr=False, compare=False)
    stored_rows: Spill
    stored_rejected: Spill

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name == "rows":
            return _in_order(pl.concat(self.stored_rows.frames()))
        if name == "rejected":
            return pl.concat(self.stored_rejected.frames()).sort("line", "member", "period_start")
        raise AttributeError(name)

    def pieces(self) -> Iterator[Table]:
        for rows, rejected in zip(self.stored_rows.frames(), self.stored_rejected.frames(), strict=True):
            yield Table(self.kind, self.name, rows, rejected)

    def between(self, start: int, end: int) -> pl.DataFrame:
        return _in_order(self.stored_rows.between("period_start", start, end))


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("period_start", "line", maintain_order=True)
