"""Joins each chunk's forecasts and readings, and scores them in period order.

That order is what makes a day's history whole before any later day draws on it. A day also waits for the revisions
that were made by its gate.
"""

from collections.abc import Iterable, Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.closed import CutoffPassed, DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.late_data import history_fixed_at
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt_services.scoring.cooperative import score_cooperative
from fairwatt_services.scoring.days import INPUTS, Days
from fairwatt_services.scoring.members import Inputs, score_members
from fairwatt_services.scoring.windows import Windows

SHELF = INPUTS
SCORES_PER_STEP = 2000  # Periods that are ready are scored together, as far as that stays in the processor's cache.


class Scoring(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._days, self._cutoffs = Days(state, self.rosters), Cutoffs(state)
        self._windows = Windows(state, self._days)
        self._next_period = state.shelf("next_period")

    def on_other(self, event: Event) -> Iterator[Event]:
        if isinstance(event, RosterIssued):
            for chunk in map(str, range(len(event.chunk_days))):
                if not self._next_period.number(chunk):
                    self._next_period.put(chunk, event.start)
            self._next_period.put("chunks", len(event.chunk_days))
        elif isinstance(event, CutoffPassed):
            self._cutoffs.add(event)
            for number in range(self.state.partition, self._next_period.number("chunks"), self.state.partitions):
                yield from self._advance(number)

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        shelf, period = self.state.shelf(SHELF, roster.day), event.period_start
        match event:
            case PositionMetered():
                yield score_cooperative(event, roster, self._windows)
            case DistributionsClosed():
                shelf.put(f"{period}/{event.chunk}/part/{event.part}", event)
            case ForecastsClosed():
                shelf.put(f"{period}/{event.chunk}/forecasts", event)
                yield from self._advance_from(period, event.chunk)
            case ReadingsClosed(revision=1):
                shelf.put(f"{period}/{event.chunk}/readings", event)
                yield from self._advance_from(period, event.chunk)
            case ReadingsClosed() if period < self._next_period.number(str(event.chunk)):
                self._days.hold(event, roster)
                yield from self._score([event], roster)
            case ReadingsClosed():
                self._days.hold(event, roster)
                shelf.push(f"{period}/{event.chunk}/revisions", event)

    def _advance_from(self, period: int, chunk: int) -> Iterable[Event]:
        """Only the period that is next can let the chunk go on."""
        return self._advance(chunk) if period == self._next_period.number(str(chunk)) else ()

    def _advance(self, chunk: int) -> Iterator[Event]:
        period = self._next_period.number(str(chunk))
        while roster := self.rosters.at(period):
            is_first = period == roster.periods[0]
            if is_first and not self._cutoffs.cover(history_fixed_at(roster.calendar, roster.day), roster):
                return
            if not (ready := list(self._take_ready(chunk, period, roster))):
                return
            if is_first:
                self._days.begin(chunk, roster)
            yield from self._score(ready, roster)
            last = ready[-1].period_start
            if last == roster.periods[-1]:
                self._end_day(chunk, roster)
            self.state.retire(SHELF, before=roster.recent_day(last))
            period = roster.after(last)
            self._next_period.put(str(chunk), period)

    def _take_ready(self, chunk: int, first: int, roster: Roster) -> Iterator[ReadingsClosed]:
        """The readings of the day's next periods that have their forecasts too, each followed by its revisions."""
        shelf = self.state.shelf(SHELF, roster.day)
        for period in range(first, roster.periods.stop, roster.periods.step):
            readings = shelf.get(f"{period}/{chunk}/readings", ReadingsClosed)
            if readings is None or shelf.get(f"{period}/{chunk}/forecasts", ForecastsClosed) is None:
                return
            yield readings
            yield from (e for e in shelf.drain(f"{period}/{chunk}/revisions") if isinstance(e, ReadingsClosed))

    def _score(self, readings: list[ReadingsClosed], roster: Roster) -> Iterator[Event]:
        shelf = self.state.shelf(SHELF, roster.day)
        size = max(SCORES_PER_STEP // max(len(readings[0].flags), 1), 1)
        for start in range(0, len(readings), size):
            inputs = [_inputs_of(each, shelf) for each in readings[start : start + size]]
            yield from score_members(inputs, roster, self._windows)

    def _end_day(self, chunk: int, roster: Roster) -> None:
        shelf, keys = self.state.shelf(SHELF, roster.day), [f"{period}/{chunk}" for period in roster.periods]
        forecasts = [shelf.need(f"{key}/forecasts", ForecastsClosed) for key in keys]
        readings = [shelf.need(f"{key}/readings", ReadingsClosed) for key in keys]
        self._days.record(forecasts, readings, roster)
        for key in keys:
            shelf.delete(f"{key}/readings")


def _inputs_of(readings: ReadingsClosed, shelf: Shelf) -> Inputs:
    key = f"{readings.period_start}/{readings.chunk}"
    forecasts = shelf.need(f"{key}/forecasts", ForecastsClosed)
    parts = [shelf.need(f"{key}/part/{part}", DistributionsClosed) for part in range(forecasts.parts)]
    return Inputs(forecasts, parts, readings)
