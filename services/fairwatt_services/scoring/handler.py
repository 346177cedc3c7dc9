"""Joins each chunk's forecasts and readings, and scores them in period order.

That order is what makes a day's history whole before any later day draws on it. A day also waits for the revisions
that were made by its gate.
"""

from collections.abc import Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.closed import CutoffPassed, DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.late_data import history_fixed_at
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.scoring.cooperative import score_cooperative
from fairwatt_services.scoring.days import INPUTS, Days
from fairwatt_services.scoring.members import score_members
from fairwatt_services.scoring.windows import Windows

SHELF = INPUTS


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
                yield from self._advance(event.chunk)
            case ReadingsClosed(revision=1):
                shelf.put(f"{period}/{event.chunk}/readings", event)
                yield from self._advance(event.chunk)
            case ReadingsClosed() if period < self._next_period.number(str(event.chunk)):
                self._days.hold(event, roster)
                yield self._score(event, roster)
            case ReadingsClosed():
                self._days.hold(event, roster)
                shelf.push(f"{period}/{event.chunk}/revisions", event)

    def _advance(self, chunk: int) -> Iterator[Event]:
        period = self._next_period.number(str(chunk))
        while roster := self.rosters.at(period):
            shelf = self.state.shelf(SHELF, roster.day)
            readings = shelf.get(f"{period}/{chunk}/readings", ReadingsClosed)
            if readings is None or shelf.get(f"{period}/{chunk}/forecasts", ForecastsClosed) is None:
                return
            if period == roster.periods[0]:
                if not self._cutoffs.cover(history_fixed_at(roster.calendar, roster.day), roster):
                    return
                self._days.begin(chunk, roster)
            for revision in (readings, *shelf.drain(f"{period}/{chunk}/revisions")):
                if isinstance(revision, ReadingsClosed):
                    yield self._score(revision, roster)
            if period == roster.periods[-1]:
                self._end_day(chunk, roster)
            self.state.retire(SHELF, before=roster.recent_day(period))
            period = roster.after(period)
            self._next_period.put(str(chunk), period)

    def _score(self, readings: ReadingsClosed, roster: Roster) -> Event:
        shelf, key = self.state.shelf(SHELF, roster.day), f"{readings.period_start}/{readings.chunk}"
        forecasts = shelf.need(f"{key}/forecasts", ForecastsClosed)
        parts = (shelf.need(f"{key}/part/{part}", DistributionsClosed) for part in range(forecasts.parts))
        return score_members(forecasts, parts, readings, roster, self._windows)

    def _end_day(self, chunk: int, roster: Roster) -> None:
        shelf, keys = self.state.shelf(SHELF, roster.day), [f"{period}/{chunk}" for period in roster.periods]
        forecasts = [shelf.need(f"{key}/forecasts", ForecastsClosed) for key in keys]
        readings = [shelf.need(f"{key}/readings", ReadingsClosed) for key in keys]
        self._days.record(forecasts, readings, roster)
        for key in keys:
            shelf.delete(f"{key}/readings")
