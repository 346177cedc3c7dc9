"""The replay's clock: puts a folder's rows and the deadlines in the order that their times give.

Only the order of a period's own events decides anything, so whole days are sent a kind at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby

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
from fairwatt.rules.late_data import ranked_at
from fairwatt_app.replay.curtailing import curtailed_kwh
from fairwatt_app.replay.founding import founding_events
from fairwatt_app.replay.span import Span

ROWS_PER_STEP, DAYS_PER_STEP = 500_000, 14


class Feed:
    """`steps` are the stretches of periods that are sent at once: a fortnight of a small cooperative."""

    def __init__(self, folder: Folder, span: Span) -> None:
        self._folder, self._span, self._calendar = folder, span, span.calendar
        self._energy_kwh = curtailed_kwh(folder)
        self._founding = founding_events(folder.settings, folder.members, folder.storage, span.start)
        periods = [period for day in span.days for period in span.periods_of(day)]
        most = DAYS_PER_STEP * 86400 // self._calendar.step
        size = min(max(ROWS_PER_STEP // max(len(folder.members.rows), 1), 1), most)
        self.steps = [periods[start : start + size] for start in range(0, len(periods), size)]
        self._opened: date | None = None
        self._corrections: list[tuple[int, Table, pl.DataFrame]] = []

    def events(self, periods: Sequence[int]) -> Iterator[Event]:
        """Call it for each step in turn."""
        folder, calendar = self._folder, self._calendar
        # Opening the next step's days now spares its events from being parked until their roster comes.
        yield from self._open(calendar.day_of(min(periods[-1] + len(periods) * calendar.step, self._span.end - 1)))
        gated = [
            self._split(table, periods, "issued_at", calendar.gate_of) for table in (folder.forecasts, folder.offers)
        ]
        _, house, _ = self._split(folder.house, periods, "issued_at", calendar.gate_of)
        yield from events_of("forecasts", house, source=folder.house.name, house=True)
        for table, on_time, _ in gated:
            yield from _send(table, on_time)
        yield from (GateClosed(period_start=period) for period in periods)
        for table, _, late in gated:
            yield from _send(table, late)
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

    def _metering(self, periods: Sequence[int]) -> Iterator[Event]:
        folder, calendar = self._folder, self._calendar
        _, early, later = self._split(folder.prices, periods, "received_at", calendar.price_deadline_of)
        if folder.settings.curtailment.enabled:
            ahead, early = _partition(early, periods, "received_at", calendar.curtailment_deadline_of)
            yield from _send(folder.prices, ahead)
            yield from (CurtailmentClosed(period_start=period) for period in periods)
        yield from _send(folder.prices, early)
        yield from (PricesClosed(period_start=period) for period in periods)
        for table, rows in (
            (folder.prices, later),
            (folder.readings, _within(folder.readings, periods).with_columns(energy_kwh=self._energy_kwh)),
        ):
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

    def _split(
        self, table: Table, periods: Sequence[int], time: str, deadline_of: Callable[[int], int]
    ) -> tuple[Table, pl.DataFrame, pl.DataFrame]:
        return table, *_partition(_within(table, periods), periods, time, deadline_of)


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
