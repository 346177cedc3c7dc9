"""Turns the rows of a file into input events: a period's rows as columns, in records of a safe size."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import polars as pl

from fairwatt.events.inputs import OPTIONAL_READING_FIELDS, ForecastsSent, OfferSent, PricesSent, ReadingsSent
from fairwatt.files.reading_columns import READING_COLUMNS, holding
from fairwatt.files.table import Kind

Sent = ForecastsSent | ReadingsSent | PricesSent | OfferSent

RECORD_BYTES, ROW_BYTES, VALUE_BYTES = 750_000, 125, 25
QUANTILE = re.compile(r"q([\d.]+)_kwh")


def events_of(
    kind: Kind, rows: pl.DataFrame, *, source: str, receipt: bool = False, house: bool = False
) -> Iterator[Sent]:
    """Yields the events for a table's rows, in period order.

    Within a period, a member's rows are in the order in which they were issued or received.
    """
    if rows.is_empty():
        return
    time = "issued_at" if "issued_at" in rows.columns else "received_at"
    is_timed = rows[time].null_count() < len(rows)
    if is_timed or not rows["period_start"].is_sorted():
        rows = rows.sort("period_start", time, "line")
    common = {"source": source[-300:], "receipt": receipt}
    if kind == "forecasts":
        yield from _forecasts(rows, is_timed, common | {"house": house})
    elif kind == "readings":
        yield from _readings(rows, common)
    else:
        event = PricesSent if kind == "prices" else OfferSent
        for row in rows.drop(time).iter_rows(named=True):
            yield event(lines=[row.pop("line")], **row, **common)


def quantile_levels(rows: pl.DataFrame) -> dict[str, float]:
    """Each column of quantiles, with its probability."""
    return {name: float(found[1]) / 100 for name in rows.columns if (found := QUANTILE.fullmatch(name))}


def _runs(rows: pl.DataFrame, keys: list[str], values_per_row: int) -> Iterator[slice]:
    """Yields slices of consecutive rows that have equal keys, each small enough for one record."""
    starts = rows.select(pl.arg_where(pl.any_horizontal(pl.col(keys).ne_missing(pl.col(keys).shift())))).to_series()
    most = RECORD_BYTES // (ROW_BYTES + VALUE_BYTES * values_per_row)
    for start, end in pairwise([*starts.to_list(), len(rows)]):
        yield from (slice(first, min(first + most, end)) for first in range(start, end, most))


class _Columns:
    """Slices of a frame's columns as lists. A small frame is converted once, and a large one piecemeal."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows = rows
        self._lists = rows.to_dict(as_series=False) if len(rows) <= 50_000 else None

    def __call__(self, name: str, run: slice) -> list[Any]:
        return self._rows[name][run].to_list() if self._lists is None else self._lists[name][run]

    def first(self, name: str, run: slice) -> Any:
        return (self._rows if self._lists is None else self._lists)[name][run.start]


def _readings(rows: pl.DataFrame, common: dict[str, Any]) -> Iterator[ReadingsSent]:
    """An optional column is sent only if some row differs from the field's default."""
    defaults = {c.name: OPTIONAL_READING_FIELDS[c.name].default for c in READING_COLUMNS if c.name in rows.columns}
    rows = rows.with_columns(pl.col(name).fill_null(value) for name, value in defaults.items() if value is not None)
    given = [name for name, value in defaults.items() if rows[name].ne_missing(value).any()]
    column = _Columns(rows)
    # A flag is short enough to fit in the bytes that are allowed for the row itself.
    for run in _runs(rows, ["period_start"], 1 + len(given - holding("flag").keys())):
        yield ReadingsSent(
            period_start=column.first("period_start", run),
            members=column("member", run),
            lines=column("line", run),
            energy_kwh=column("energy_kwh", run),
            **{name: column(name, run) for name in given},
            **common,
        )


def _forecasts(rows: pl.DataFrame, is_timed: bool, common: dict[str, Any]) -> Iterator[ForecastsSent]:
    """Rows with the same quantiles share an event, and a member's resubmission goes in a later one."""
    levels, keys = quantile_levels(rows), ["period_start"]
    if any(rows[name].has_nulls() for name in levels):
        keys += ["turn", "given"]
        rows = rows.with_columns(
            turn=pl.int_range(pl.len()).over("period_start", "member") if is_timed else 0,
            given=pl.concat_str(pl.col(name).is_null().cast(pl.Int8) for name in levels),
        ).sort(keys, maintain_order=True)
    column = _Columns(rows)
    for run in _runs(rows, keys, 1 + len(levels)):
        given = [name for name in levels if column.first(name, run) is not None]
        yield ForecastsSent(
            period_start=column.first("period_start", run),
            members=column("member", run),
            lines=column("line", run),
            forecast_kwh=column("forecast_kwh", run),
            levels=[levels[name] for name in given] or None,
            quantiles_kwh=[list(row) for row in zip(*(column(name, run) for name in given), strict=True)] or None,
            **common,
        )
