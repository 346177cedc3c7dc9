"""Rows that wait on disk."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

ROWS_PER_GROUP = 8192  # The fewest rows that can be read from one frame.


class Spill:
    """Frames with the same columns, in a new folder within `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=scratch))
        self._paths: list[Path] = []

    def add(self, frame: pl.DataFrame) -> None:
        self._paths.append(self.folder / f"{len(self._paths)}.parquet")
        frame.write_parquet(self._paths[-1], compression="lz4", row_group_size=ROWS_PER_GROUP)

    def frames(self, *columns: str) -> Iterator[pl.DataFrame]:
        """Each frame as it was added, or some of its columns."""
        return (pl.read_parquet(path, columns=list(columns) or None, glob=False) for path in self._paths)

    def between(self, key: str, start: int, end: int) -> pl.DataFrame:
        """The rows from `start` up to `end`. It reads few others if each frame is sorted by the key."""
        rows = pl.scan_parquet(self._paths, glob=False, hive_partitioning=False)
        return rows.filter(pl.col(key) >= start, pl.col(key) < end).collect()
