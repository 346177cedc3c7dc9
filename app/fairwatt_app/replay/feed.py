"""The replay's clock: puts a folder's rows and the deadlines in the order that their times give.

Only the order of a period's own events decides anything, so whole days are sent a kind at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING

import polars as pl

from fairwatt.events.base import Event
from fairwatt.events.clock import (
    CurtailmentClosed,
    CutoffReached,
    DayOpened,
    GateClosed,
    MeteringClosed,
    PricesClosed,
    Ticked,
)
from fairwatt.files import Folder, Table
from fairwatt.files.sending import events_of
from fairwatt.files.times.zones import DAY
from fairwatt.rules.late_data import ranked_at
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.curtailing import curtailed_kwh
from fairwatt_app.replay.founding import founding_events
from fairwatt_app.replay.span import Span

if TYPE_CHECKING:
    from fairwatt_app.replay.engines import Engine

ROWS_PER_STEP = 500_000
DAYS_PER_STEP = 14  # The first step opens the days of two, and the register opens at most 31 at once.


class Feed:
    """`steps` are the stretches of periods that are sent at once: a fortnight of a small cooperative."""

    def __init__(self, folder: Folder, span: Span) -> None:
        self._folder, self._span, self._calendar = folder, span, span.calendar
        self._energy_kwh = curtailed_kwh(folder)
        self._founding = founding_events(folder.settings, folder.members, folder.storage, span.start)
        periods = [period for day in span.days for period in span.periods_of(day)]
        most = DAYS_PER_STEP * DAY // self._calendar.step
        size = min(max(ROWS_PER_STEP // max(len(folder.members.rows), 1), 1), most)
        self.steps = [periods[start : start + size] for start in range(0, len(periods), size)]
        self._opened: date | None = None
        self._corrections: list[tuple[int, Table, pl.DataFrame]] = []

    def send_to(self, engine: "Engine", progress: Progress = ignore) -> None:
        """Sends every step. The engine may not have finished with them."""
        done, total = 0, self._span.periods
        for periods in self.steps:
            engine.send(self.events(periods))
            done += len(periods)
            progress(done, total, str(self._calendar.day_of(periods[-1])))

    def events(self, periods: Sequence[int]) -> Iterator[Event]:
        """Call it for each step in turn."""
        calendar = self._calendar
        # Opening the next step's days now spares its events from being parked until their roster comes.
        yield from self._open(calendar.day_of(min(periods[-1] + len(periods) * calendar.step, self._span.end - 1)))
        yield from self._gates(periods)
        yield from self._metering(periods)
        is_last, until = periods is self.steps[-1], calendar.deadline_of(periods[-1])
        yield from self._correct(None if is_last else until)
        yield CutoffReached(at=ranked_at(calendar, calendar.day_of(periods[-1])) if is_last else until)

    def _open(self, day: date) -> Iterator[Event]:
        if self._opened is None:
            yield from self._founding
            yield CutoffReached(at=self._span.start)
        if day != self._opened:
            self._opened = day
            yield DayOpened(day=day, until=self._span.end)

    def _gates(self, periods: Sequence[int]) -> Iterator[Event]:
        folder = self._folder
        (house, _), (forecasts, late_forecasts), (offers, late_offers) = (
            _partition(_within(table, periods), periods, "issued_at", self._calendar.gate_of)
            for table in (folder.house, folder.forecasts, folder.offers)
        )
        yield from events_of("forecasts", house, source=folder.house.name, house=True)
        yield from _send(folder.forecasts, forecasts)
        yield from _send(folder.offers, offers)
        yield from (GateClosed(period_start=period) for period in periods)
        yield from _send(folder.forecasts, late_forecasts)
        yield from _send(folder.offers, late_offers)

    def _metering(self, periods: Sequence[int]) -> Iterator[Event]:
        folder, calendar = self._folder, self._calendar
        early, later = _partition(_within(folder.prices, periods), periods, "received_at", calendar.price_deadline_of)
        if folder.settings.curtailment.enabled:
            ahead, early = _partition(early, periods, "received_at", calendar.curtailment_deadline_of)
            yield from _send(folder.prices, ahead)
            yield from (CurtailmentClosed(period_start=period) for period in periods)
        yield from _send(folder.prices, early)
        yield from (PricesClosed(period_start=period) for period in periods)
        readings = _within(folder.readings, periods).with_columns(energy_kwh=self._energy_kwh)
        for table, rows in ((folder.prices, later), (folder.readings, readings)):
            on_time, late = _partition(rows, periods, "received_at", calendar.deadline_of)
            yield from _send(table, on_time)
            if not late.is_empty():
                minutes = late.group_by(((pl.col("received_at") + 59) // 60 * 60).alias("minute"))
                self._corrections += [(int(str(minute)), table, some) for (minute,), some in minutes]
        yield from (MeteringClosed(period_start=period) for period in periods)

    def _correct(self, until: int | None) -> Iterator[Event]:
        """What was received in one minute makes one revision of each period that it corrects."""
        self._corrections.sort(key=lambda correction: (correction[0], correction[1].kind))
        due = [correction for correction in self._corrections if until is None or correction[0] <= until]
        del self._corrections[: len(due)]
        for minute, corrections in groupby(due, key=lambda correction: correction[0]):
            for _, table, rows in corrections:
                yield from _send(table, rows)
            yield Ticked(at=minute)


def _send(table: Table, rows: pl.DataFrame) -> Iterator[Event]:
    return events_of(table.kind, rows, source=table.name)


def _within(table: Table, periods: Sequence[int]) -> pl.DataFrame:
    return table.between(periods[0], periods[-1] + 1)


def _partition(
    rows: pl.DataFrame, periods: Sequence[int], time: str, deadline_of: Callable[[int], int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that were on time, which is up to the very second of the deadline, and the others."""
    if rows[time].null_count() == len(rows):
        return rows, rows.clear()
    deadlines = rows["period_start"].replace_strict({period: deadline_of(period) for period in periods})
    is_late = (rows[time] > deadlines).fill_null(False)
    return rows.filter(~is_late), rows.filter(is_late)
