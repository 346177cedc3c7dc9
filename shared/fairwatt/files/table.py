"""What the reader returns, and the columns of each kind of file."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, get_args

import polars as pl

from fairwatt.errors import InputError
from fairwatt.events.owners import OWNER_DETAILS
from fairwatt.events.sites import SITE_RANGES
from fairwatt.files.reading_columns import holding

Kind = Literal["members", "forecasts", "readings", "prices", "offers", "storage"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def _floats(names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names.split(), pl.Float64())


_INT, _TEXT = pl.Int64(), pl.String()
_ROW = {"line": _INT, "member": _TEXT}

SCHEMAS: dict[Kind, dict[str, pl.DataType]] = {
    "members": {
        **_ROW,
        **_floats("capacity_kw"),
        "group": _TEXT,
        "name": _TEXT,
        "joined": pl.Date(),
        "left": pl.Date(),
        "iban": _TEXT,
        "bic": _TEXT,
        "meter_id": _TEXT,
        **dict.fromkeys(OWNER_DETAILS, _TEXT),
        "technology": _TEXT,
        **dict.fromkeys(SITE_RANGES, pl.Float64()),
        "can_curtail": pl.Boolean(),
    },
    "forecasts": {**_ROW, "period_start": _INT, **_floats("forecast_kwh"), "issued_at": _INT},
    "readings": {
        **_ROW,
        "period_start": _INT,
        **_floats("energy_kwh"),
        **{name: column.dtype for name, column in holding("flag").items()},
        "received_at": _INT,
        **{name: column.dtype for name, column in holding("level", "energy", "word").items()},
    },
    "prices": {
        "line": _INT,
        "period_start": _INT,
        **_floats("day_ahead_per_mwh up_per_mwh down_per_mwh"),
        "received_at": _INT,
    },
    "offers": {"line": _INT, "period_start": _INT, **_floats("offer_kwh"), "issued_at": _INT},
    "storage": {
        **_ROW,
        **_floats("capacity_kwh charge_kw discharge_kw min_kwh initial_kwh"),
        **_floats("charge_efficiency discharge_efficiency cost_per_mwh reserve_kwh"),
    },
}

# When a row became known, which orders resubmissions and corrections.
KNOWN_AT: dict[Kind, str] = {
    "forecasts": "issued_at",
    "readings": "received_at",
    "prices": "received_at",
    "offers": "issued_at",
}
PRICES = ("day_ahead_per_mwh", "up_per_mwh", "down_per_mwh")

REJECTED = pl.Schema({"file": _TEXT, "line": _INT, "member": _TEXT, "period_start": _INT, "reason": _TEXT})


def quantile_column(level: float) -> str:
    """
    >>> quantile_column(0.025)
    'q2.5_kwh'
    """
    return f"q{level * 100:.10g}_kwh"


@dataclass(frozen=True)
class Table:
    """The contents of one file, after it has been read and checked.

    `rows` has every column of `SCHEMAS[kind]`, null where the file gives none; forecasts add their quantile
    columns. `member` is plain text. `line` is the line, or the sheet's row, counted from 1. Times are seconds
    since 1970. `rejected` lists the rows that could not be used, and `understood` says how the file was read.
    `warnings` name what was presumed or left out, and are worth showing to whoever sent the file.
    """

    kind: Kind
    name: str
    rows: pl.DataFrame
    rejected: pl.DataFrame = field(default_factory=REJECTED.to_frame)
    understood: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    period_minutes: int | None = None
    currency: str | None = None
    used_choices: frozenset[str] = frozenset()

    @classmethod
    def empty(cls, kind: Kind, name: str) -> "Table":
        return cls(kind, name, pl.DataFrame(schema=SCHEMAS[kind]))

    def pieces(self) -> Iterator["Table"]:
        """The table in parts that fit in memory. All of a member's usable rows are in one part."""
        yield self

    def between(self, start: int, end: int) -> pl.DataFrame:
        """The rows of the periods that start from `start` up to `end`."""
        first, last = (bisect_left(self.rows["period_start"], edge) for edge in (start, end))
        return self.rows.slice(first, last - first)


def refuse_unreadable(name: str, rejected: pl.DataFrame, most: int) -> None:
    """Refuses a whole upload for its number of bad rows."""
    if len(rejected) > most:
        line, reason = rejected.select("line", "reason").row(0)
        raise InputError(f"{name}: over {most:,} rows cannot be read. The first is line {line}: {reason}")
