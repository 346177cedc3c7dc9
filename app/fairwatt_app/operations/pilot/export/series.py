"""Forecasts, readings, prices and offers as rows, with times that put them in the order of the log.

Kafka records no time that decided anything, so a row is dated by the next deadline of its period. A
correction is dated by the tick that made it a revision, and each revision has a minute of its own, unless
that would put it behind a decision that knew it.
"""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from fairwatt.events.base import Event
from fairwatt.events.clock import Closing, CurtailmentClosed, GateClosed, MeteringClosed, PricesClosed, Ticked
from fairwatt.events.inputs import ForecastSent, ForecastsSent, OfferSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.files import Kind, instant_text
from fairwatt.files.reading_columns import READING_COLUMNS
from fairwatt.files.table import KNOWN_AT, PRICES, quantile_column
from fairwatt.files.writing import with_quality
from fairwatt.rules.gates import first_open_period
from fairwatt.rules.inputs import price_is_possible
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.ticks import PeriodTicked
from fairwatt.settings.pay import STRONG_PRICE_PER_MWH

ROWS_PER_FRAME = 100_000
HEADERS: dict[Kind, list[str]] = {
    "forecasts": ["member", "period_start", "forecast_kwh"],
    "readings": ["member", "period_start", "energy_kwh", "quality"],
    "prices": ["period_start", *PRICES],
    "offers": ["period_start", "offer_kwh"],
}
Columns = dict[str, list[Any]]


@dataclass
class Series:
    """`reduced` counts, by period, the forecasts in a form for which a file has no columns."""

    calendar: Calendar
    price_limit: int = STRONG_PRICE_PER_MWH
    metered: set[int] = field(default_factory=set)
    reduced: Counter[int] = field(default_factory=Counter)
    _rows: dict[Kind, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    _frames: dict[Kind, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    def add(self, kind: Kind, period: int, columns: Columns, at: int) -> None:
        rows = self._rows[kind]
        for values in zip(*columns.values(), strict=True):
            rows.append({"period_start": period, "at": at, **dict(zip(columns, values, strict=True))})
        if len(rows) >= ROWS_PER_FRAME:
            self._flush(kind)

    def frame(self, kind: Kind, periods: list[int]) -> pl.DataFrame:
        """A sender's rows under one date get a second each, ending at that date. Only the last 60 are kept."""
        self._flush(kind)
        if not self._frames[kind]:
            return pl.DataFrame(schema=HEADERS[kind])
        rows = pl.concat(self._frames[kind], how="diagonal_relaxed").filter(pl.col("period_start").is_in(periods))
        if kind == "readings":
            rows = with_quality(rows)
        sender = [name for name in ("period_start", "member") if name in rows.columns]
        later = (pl.len() - 1 - pl.int_range(pl.len())).over(*sender, "at")
        rows = rows.filter(later < 60).with_columns(at=pl.col("at") - later).sort(*sender, "at")
        rows = rows.with_columns(instant_text(pl.col("period_start")), instant_text(pl.col("at")))
        others = [name for name in rows.columns if name not in (*HEADERS[kind], "at") and rows[name].count()]
        return rows.select(*HEADERS[kind], *others, pl.col("at").alias(KNOWN_AT[kind]))

    def _flush(self, kind: Kind) -> None:
        if rows := self._rows.pop(kind, None):
            self._frames[kind].append(pl.DataFrame(rows, infer_schema_length=None))


class Gates:
    """Listens to one partition of forecasts. The house's go to a series of their own."""

    def __init__(self, series: Series, house: Series | None = None) -> None:
        self._series = series
        self._house = house or Series(series.calendar)
        self._closed: set[int] = set()

    def __call__(self, event: Event) -> None:
        if isinstance(event, GateClosed):
            self._closed.add(event.period_start)
        elif isinstance(event, ForecastSent):
            with suppress(ValidationError):
                self(event.as_columns())
        elif isinstance(event, ForecastsSent) and event.house:
            if (period := event.period_start) not in self._closed:
                self._house.add("forecasts", period, self._columns(event), self._house.calendar.gate_of(period))
        elif isinstance(event, ForecastsSent):
            self._add("forecasts", event.period_start, self._columns(event))
        elif isinstance(event, OfferSent):
            self._add("offers", event.period_start, {"offer_kwh": [event.offer_kwh]})

    def _add(self, kind: Kind, period: int, columns: Columns) -> None:
        self._series.add(kind, period, columns, self._series.calendar.gate_of(period) + 60 * (period in self._closed))

    def _columns(self, sent: ForecastsSent) -> Columns:
        points = sent.forecast_kwh or [None] * len(sent.members)
        if (sent.samples_kwh or sent.normal_kwh or sent.beta) and sent.period_start not in self._closed:
            self._series.reduced[sent.period_start] += len(points)
            points = [mean if point is None else point for point, mean in zip(points, _means(sent), strict=True)]
        names = [quantile_column(level) for level in sent.levels or ()]
        quantiles = map(list, zip(*sent.quantiles_kwh or (), strict=True))
        return {"member": sent.members, "forecast_kwh": points, **dict(zip(names, quantiles, strict=True))}


def _means(sent: ForecastsSent) -> list[float | None]:
    """A beta distribution's depends on the member's capacity, and is left out."""
    if sent.samples_kwh:
        samples = np.array(sent.samples_kwh)
        weights = np.array(sent.weights) if sent.weights else np.ones_like(samples)
        with np.errstate(all="ignore"):
            return list(((samples * weights).sum(axis=1) / weights.sum(axis=1)).round(3).tolist())
    return [mean for mean, _ in sent.normal_kwh] if sent.normal_kwh else [None] * len(sent.members)


class Meters:
    """Listens to one partition of readings. A correction that no tick has followed is not yet a revision."""

    def __init__(self, series: Series) -> None:
        self._series, self._calendar = series, series.calendar
        self._entered: dict[int, set[str]] = defaultdict(set)
        self._priced: set[int] = set()
        self._early_prices: dict[int, list[Columns]] = defaultdict(list)
        self._revised_at: dict[int, int] = {}
        self._corrections: dict[int, list[tuple[Kind, Columns]]] = defaultdict(list)

    def __call__(self, event: Event) -> None:
        if isinstance(event, Closing):
            self._date_early_prices(event)
        if isinstance(event, PricesClosed):
            self._priced.add(event.period_start)
        elif isinstance(event, MeteringClosed):
            self._series.metered.add(event.period_start)
        elif isinstance(event, Ticked):
            self._revise(list(self._corrections), event.at)
        elif isinstance(event, PeriodTicked):
            self._revise([event.period_start], event.at)
        elif isinstance(event, ReadingSent):
            self(event.as_columns())
        elif isinstance(event, ReadingsSent):
            optional = {column.name: event.column(column.name) for column in READING_COLUMNS}
            columns: Columns = {"member": event.members, "energy_kwh": event.energy_kwh, **optional}
            self._add(event.period_start, "readings", columns)
        elif isinstance(event, PricesSent):
            self._add(event.period_start, "prices", self._prices_that_count(event))

    def _date_early_prices(self, closing: Closing) -> None:
        calendar, period = self._calendar, closing.period_start
        is_curtailment = isinstance(closing, CurtailmentClosed)
        deadline_of = calendar.curtailment_deadline_of if is_curtailment else calendar.price_deadline_of
        for columns in self._early_prices.pop(period, ()):
            self._series.add("prices", period, columns, deadline_of(period))

    def _prices_that_count(self, sent: PricesSent) -> Columns:
        """A file cannot mark a price as fetched, so one that did not replace a person's is left blank."""
        given = {n: p for n in PRICES if (p := getattr(sent, n)) is not None}
        entered = self._entered[sent.period_start]
        if not sent.fetched and all(price_is_possible(price, self._series.price_limit) for price in given.values()):
            entered.update(given)
        return {name: [None if sent.fetched and name in entered else given.get(name)] for name in PRICES}

    def _add(self, period: int, kind: Kind, columns: Columns) -> None:
        if period in self._series.metered:
            self._corrections[period].append((kind, columns))
        elif kind == "prices" and period not in self._priced:
            self._early_prices[period].append(columns)
        else:
            self._series.add(kind, period, columns, self._calendar.deadline_of(period))

    def _revise(self, periods: list[int], tick: int) -> None:
        minute = -(-tick // 60) * 60
        for period in periods:
            before = self._revised_at.get(period, self._calendar.deadline_of(period))
            at = max(minute, before + 60)
            if at > minute and period in self._revised_at and self._decides_between(minute, at):
                at = before
            self._revised_at[period] = at
            for kind, columns in self._corrections.pop(period, ()):
                self._series.add(kind, period, columns, at)

    def _decides_between(self, start: int, end: int) -> bool:
        """Whether a gate or a metering deadline falls at the start, or later and before the end."""
        calendar = self._calendar
        has_deadline = calendar.last_metered_by(start - 1) != calendar.last_metered_by(end - 1)
        return has_deadline or first_open_period(calendar, start) != first_open_period(calendar, end)
