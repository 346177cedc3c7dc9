"""Joins each chunk's forecasts and readings, and scores them in period order.

That order is what makes a day's history whole before any later day draws on it.
"""

from collections.abc import Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.closed import DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import PositionMetered
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.scoring.cooperative import score_cooperative
from fairwatt_services.scoring.members import record_day, score_members
from fairwatt_services.scoring.windows import Windows

SHELF = "inputs"


class Scoring(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._windows = Windows(state)
        self._next_period = state.shelf("next_period")

    def on_other(self, event: Event) -> tuple[()]:
        if isinstance(event, RosterIssued):
            for chunk in map(str, range(len(event.chunk_days))):
                if not self._next_period.number(chunk):
                    self._next_period.put(chunk, event.start)
        return ()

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
                yield self._score(event, roster)
            case ReadingsClosed():
                shelf.push(f"{period}/{event.chunk}/revisions", event)

    def _advance(self, chunk: int) -> Iterator[Event]:
        period = self._next_period.number(str(chunk))
        while roster := self.rosters.at(period):
            shelf = self.state.shelf(SHELF, roster.day)
            readings = shelf.get(f"{period}/{chunk}/readings", ReadingsClosed)
            if readings is None or shelf.get(f"{period}/{chunk}/forecasts", ForecastsClosed) is None:
                return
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
        record_day(forecasts, readings, roster, self._windows)
        for key in keys:
            shelf.delete(f"{key}/readings")
