"""Asks for the latest prices every quarter of an hour, for missing ones every hour, and for revisions every day."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial
from typing import Protocol

import polars as pl

from fairwatt.events.inputs import PricesSent
from fairwatt.reporting.formats import count
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.service import Desk, each_in_turn
from fairwatt.settings import Settings
from fairwatt.settings.edge import FeedSettings
from fairwatt_services.price_feed.source import COLUMNS, DAY, HOUR, Product, Source
from fairwatt_services.price_feed.sources import source_of

LATEST_SECONDS = 900
GAPS_SECONDS = HOUR
REVISIONS_SECONDS = DAY


class PriceDesk(Desk, Protocol):
    def first_period(self) -> int: ...

    def waiting_periods(self) -> list[int]:
        """Those that cannot be settled for want of a price."""

    def settled_prices(self, start: int, end: int) -> dict[tuple[int, str], float]:
        """By period and column."""


class PriceFeed:
    name = "price feed"
    longest_pause = LATEST_SECONDS

    def __init__(self, desk: PriceDesk, connections: Connections, manners: Manners) -> None:
        self._desk, self._connections, self._manners = desk, connections, manners
        self._source: tuple[FeedSettings, Source] | None = None
        self._asked_at: dict[tuple[Product, int], int] = {}
        self._sent: dict[tuple[int, str], float] = {}

    def turn(self) -> str | None:
        settings = self._desk.settings()
        if settings.price_feed.source == "none":
            return None
        if self._source is None or self._source[0] != settings.price_feed:
            self._source = settings.price_feed, source_of(settings, self._connections, self._manners)
            self._asked_at.clear()
        source = self._source[1]
        products = [product for product in COLUMNS if product == "day_ahead" or settings.tariff.needs_imbalance_prices]
        each_in_turn(partial(self._follow, source, product, settings) for product in products)
        waiting = len(self._desk.waiting_periods())
        return f"from {source.name}" + (f"; {count(waiting, 'period')} waiting for it" if waiting else "")

    def _follow(self, source: Source, product: Product, settings: Settings) -> None:
        """A round counts only once it is whole, so one that fails is done again."""
        now = self._desk.now()
        calendar = Calendar.of(settings)
        rounds = (LATEST_SECONDS, GAPS_SECONDS, REVISIONS_SECONDS)
        due = [every for every in rounds if now >= self._asked_at.get((product, every), 0) + every]
        if LATEST_SECONDS not in due:
            return
        today = calendar.day_of(now)
        first = self._desk.first_period()
        oldest = today - timedelta(days=settings.price_feed.revision_days)
        days = {today - ONE_DAY, today, today + ONE_DAY} if product == "day_ahead" else {today - ONE_DAY, today}
        if REVISIONS_SECONDS in due:
            days |= {oldest + timedelta(days=later) for later in range((today - oldest).days)}
            self._forget(before=calendar.start_of(oldest))
        if GAPS_SECONDS in due or REVISIONS_SECONDS in due:
            waiting = set(map(calendar.day_of, self._desk.waiting_periods()))
            days |= {day for day in waiting if day >= oldest or REVISIONS_SECONDS in due}
        for rows in source.prices(product, _spans(calendar, (day for day in days if day >= calendar.day_of(first)))):
            self._send(rows.filter(pl.col("period_start") >= first), source.name)
        self._asked_at |= {(product, every): now for every in due}

    def _send(self, rows: pl.DataFrame, name: str) -> None:
        """A price is sent if it differs from the last that was sent, or else from the one in the books."""
        if rows.is_empty():
            return
        periods = rows["period_start"].sort()
        settled = self._desk.settled_prices(periods[0], periods[-1] + 1)
        events = []
        sent: dict[tuple[int, str], float] = {}
        for row in rows.iter_rows(named=True):
            period = row.pop("period_start")
            prices = {column: price for column, price in row.items() if price is not None}
            keyed = {(period, column): price for column, price in prices.items()}
            if any(price != self._sent.get(key, settled.get(key)) for key, price in keyed.items()):
                events.append(PricesSent(period_start=period, source=name, fetched=True, **prices))
                sent |= keyed
        self._desk.publish(events)
        self._sent |= sent

    def _forget(self, *, before: int) -> None:
        waiting = set(self._desk.waiting_periods())
        self._sent = {key: price for key, price in self._sent.items() if key[0] >= before or key[0] in waiting}


def _spans(calendar: Calendar, days: Iterable[date]) -> list[range]:
    """
    >>> [len(span) // DAY for span in _spans(Calendar("UTC", 60), (date(2025, 1, day) for day in (9, 1, 2)))]
    [2, 1]
    """
    spans: list[range] = []
    for day in sorted(days):
        start, end = calendar.start_of(day), calendar.start_of(day + ONE_DAY)
        spans.append(range(spans.pop().start if spans and spans[-1].stop == start else start, end))
    return spans
