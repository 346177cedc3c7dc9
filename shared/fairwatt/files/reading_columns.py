"""The optional columns of a file of readings.

Each one fills the field of the same name in `ReadingSent`. An entry in `READING_COLUMNS` is all that it takes for a
column to be recognised, put on the cooperative's periods, sent, imported and exported.
"""

from dataclasses import dataclass
from typing import Literal

import polars as pl

Content = Literal["energy", "level", "flag", "word"]


@dataclass(frozen=True)
class ReadingColumn:
    """`titles` is a pattern for the column's title, written like those in `vocabulary.ROLES`.

    `holds` says what the cells contain, and so what happens when several rows make up one period's reading:

    - An `energy` is in kWh over the row's time. The rows are added up.
    - A `level` is in kWh at the row's end. The period takes the level of its last row.
    - A `flag` is yes or no. The period has it if any of its rows has.
    - A `word` is one of `words`, in any case, or blank. The period takes the earliest of `words` that a row has.
    """

    name: str
    titles: str
    holds: Content
    words: tuple[str, ...] = ()

    @property
    def dtype(self) -> pl.DataType:
        return {"energy": pl.Float64(), "level": pl.Float64(), "flag": pl.Boolean(), "word": pl.String()}[self.holds]


READING_COLUMNS = (
    ReadingColumn("estimated", titles="(is )?estimated?", holds="flag"),
    ReadingColumn("stored_kwh", titles="stored( energy)?|state of charge|soc", holds="level"),
    ReadingColumn("sent_by", titles="sent by", holds="word", words=("member", "meter", "operator")),
)


def holding(*contents: Content) -> dict[str, ReadingColumn]:
    """The optional columns that hold one of these kinds of content, by name."""
    return {column.name: column for column in READING_COLUMNS if column.holds in contents}


def tags_in(rows: pl.DataFrame) -> dict[str, ReadingColumn]:
    """The columns of flags and words that these rows have. Together, flags and words are called tags."""
    return {name: column for name, column in holding("flag", "word").items() if name in rows.columns}
