"""Deals out the rows of a text file into sheets, so that all of a member's rows are in one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job, quote
from fairwatt.files.pieces.pooling import NotInPiecesError
from fairwatt.files.pieces.spill import Spill
from fairwatt.files.sheets.decoding import to_utf8
from fairwatt.files.sheets.header import clean_text
from fairwatt.files.sheets.opening import is_plain_text, read_text
from fairwatt.files.sheets.sheet import Sheet, sample_of
from fairwatt.files.values.plants import meter_key, meters_of
from fairwatt.files.vocabulary import Column

HEAD_LINES = 3 * limits.HEAD_ROWS
BUCKETS = 2**16
MAX_LABELS = 100_000


class SplitFile:
    """The file's cells on disk. Each row has a `bucket`, which it shares with all that may be of the same member."""

    def __init__(self, job: Job, path: Path, scratch: Path) -> None:
        self.spill, self._counts = Spill(scratch), np.zeros(BUCKETS, np.int64)
        self._samples: dict[str, pl.Series] = {}
        self._labels: dict[str, list[str]] = {}
        with path.open("rb") as file:
            for sheet in _sheets(job, file):
                buckets = _buckets(job, sheet)
                self._counts += np.bincount(buckets.to_numpy(), minlength=BUCKETS)
                self.spill.add(sheet.cells.with_columns(bucket=buckets).sort("bucket"))
            self._columns, self._titles = sheet.columns, sheet.titles
            self._rows_per_piece = max(int(self._counts.sum()) * limits.PIECE_BYTES // file.tell(), 1)

    def pieces(self) -> Iterator[Sheet]:
        filled = np.flatnonzero(self._counts)
        _, firsts = np.unique((self._counts.cumsum() - self._counts)[filled] // self._rows_per_piece, return_index=True)
        for start, end in pairwise([*filled[firsts].tolist(), BUCKETS]):
            cells = self.spill.between("bucket", start, end).drop("bucket").sort("line")
            yield _Piece(self._columns, cells, self._titles, file=self, original=cells)

    def sample(self, column: Column) -> pl.Series:
        if column.key not in self._samples:
            count = sum(frame[column.key].count() for frame in self.spill.frames(column.key))
            self._samples[column.key] = sample_of(self._filled(column), count)
        return self._samples[column.key]

    def distinct(self, column: Column) -> list[str]:
        if column.key not in self._labels:
            labels: dict[str, None] = {}
            for cells in self._filled(column):
                labels |= dict.fromkeys(cells.unique(maintain_order=True))
                if len(labels) > MAX_LABELS:
                    raise NotInPiecesError(f"the column {quote(column.title)} has over {MAX_LABELS:,} labels")
            self._labels[column.key] = list(labels)
        return self._labels[column.key]

    def _filled(self, column: Column) -> Iterator[pl.Series]:
        """The column's filled cells, in the file's order."""
        return (frame.drop_nulls().sort("line")[column.key] for frame in self.spill.frames("line", column.key))


@dataclass(frozen=True, kw_only=True)
class _Piece(Sheet):
    """Its samples and labels are the whole file's, so its cells must stay as the file has them."""

    file: SplitFile
    original: pl.DataFrame = field(repr=False)

    def __post_init__(self) -> None:
        if self.cells is not self.original:
            raise NotInPiecesError("its rows must first be chosen or rearranged")

    def sample(self, column: Column) -> pl.Series:
        return self.file.sample(column)

    def distinct(self, column: Column) -> list[str]:
        return self.file.distinct(column)


def _sheets(job: Job, file: BinaryIO) -> Iterator[Sheet]:
    """The file's rows, some lines at a time. Each stretch is read below the first lines, which decide the header."""
    head = b"".join(_line(file) for _ in range(HEAD_LINES))
    if not is_plain_text(head):
        raise NotInPiecesError("it is not plain text in UTF-8 or a code page")
    first, head_lines = _sheet_of(job, head)
    if len(first.cells) < limits.HEAD_ROWS or first.publisher or not first.first("member", "meter"):
        raise NotInPiecesError("it does not begin as a table with a column of members")
    yield first
    form, skipped = job.understood["format"], 0
    while stretch := file.read(limits.PIECE_BYTES) + _line(file):
        sheet, lines = _sheet_of(job, head + stretch)
        if (job.understood["format"], sheet.columns) != (form, first.columns):
            raise NotInPiecesError("its first lines do not show its encoding, or all its columns")
        cells = sheet.cells.filter(pl.col("line") > head_lines).with_columns(pl.col("line") + skipped)
        yield Sheet(sheet.columns, cells, sheet.titles)
        skipped += lines - head_lines


def _line(file: BinaryIO) -> bytes:
    if len(line := file.readline(limits.MAX_HEAD_LINE_BYTES)) == limits.MAX_HEAD_LINE_BYTES:
        raise NotInPiecesError("it is not text with lines of a usual length")
    return line


def _sheet_of(job: Job, data: bytes) -> tuple[Sheet, int]:
    """Also returns the number of line ends."""
    text = to_utf8(job, data)
    if (sheet := read_text(job, [text])) is None:
        raise NotInPiecesError("it has no header")
    return sheet, text.count(b"\n")


def _buckets(job: Job, sheet: Sheet) -> pl.Series:
    """A member's id and every spelling of its meter get the same bucket, as do two members that share a meter."""
    names = sheet.cells[sheet.having("member", "meter")[0].key]
    distinct, meters = names.unique().drop_nulls(), meters_of(job.options.surroundings.plants)
    keys = clean_text(distinct).replace(meters["member"], meters["meter_id"])
    buckets = pl.select((meter_key(pl.lit(keys)).hash() % BUCKETS).cast(pl.Int32)).to_series()
    return names.replace_strict(distinct, buckets, default=0, return_dtype=pl.Int32)
