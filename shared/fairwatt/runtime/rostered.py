"""The base of every handler that works on periods: it holds each event until its day's roster is there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from datetime import date

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.clock import Closing, CutoffReached, Ticked
from fairwatt.events.inputs import Input
from fairwatt.events.members import RosterChunkIssued, RosterIssued
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.screen import refuse
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt.runtime.ticks import PeriodTicked

HORIZON_DAYS = 31
SHELF, QUEUE = "parked", "events"


class PeriodHandler(ABC):
    def __init__(self, state: State) -> None:
        self.state = state
        self.rosters = Rosters(state)
        self.ticked_at = 0  # During `on_tick`, the time of that tick.
        self._parked = state.shelf(SHELF)
        state.retire(SHELF, before=date.max)  # However much is sent early, little of it stays in Redis.

    @abstractmethod
    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterable[Event]:
        """An event about a period of the roster's day. The events of one day keep their order."""

    def on_tick(self, periods: range | None) -> Iterable[Event]:
        """A tick, for some periods if it was held up behind their events, and otherwise for all."""
        return ()

    def on_other(self, event: Event) -> Iterable[Event]:
        """Anything else on the handler's topic, and each roster before the events that waited for it."""
        return ()

    def handle(self, event: Event) -> Iterable[Event]:
        first = self.rosters.first
        if first is not None and isinstance(event, PeriodEvent):
            return self._place(event, first)
        if isinstance(event, RosterIssued):
            return self._open(event)
        if isinstance(event, RosterChunkIssued):
            self.rosters.add_chunk(event)
        elif first is None:
            self._parked_for(date.min).push(QUEUE, event)
        elif isinstance(event, Ticked):
            return self._tick(event)
        elif isinstance(event, CutoffReached):
            return self._cut_off(event, first)
        else:
            return self.on_other(event)
        return ()

    def _open(self, issued: RosterIssued) -> Iterator[Event]:
        self.rosters.add(issued)
        yield from self.on_other(issued)
        for event in self._parked_for(date.min).drain(QUEUE) if issued.start == issued.first_period else ():
            yield from self.handle(event)
        for event in self._parked_for(issued.day).drain(QUEUE):
            periods = range(issued.start, issued.end)
            yield from self._on_tick(event.at, periods) if isinstance(event, Ticked) else self.handle(event)

    def _on_tick(self, at: int, periods: range | None) -> Iterable[Event]:
        self.ticked_at = at
        return self.on_tick(periods)

    def _cut_off(self, cutoff: CutoffReached, first: Roster) -> Iterable[Event]:
        """It waits behind the parked ticks of the days that it covers."""
        day = min(first.calendar.day_of(cutoff.at), date.fromordinal(self._horizon_start()))
        if day <= self.rosters.last_day:
            return self.on_other(cutoff)
        self._parked_for(day).push(QUEUE, cutoff)
        return ()

    def _parked_for(self, day: date) -> Shelf:
        """What comes before the first roster has no day yet, and is kept under `date.min`."""
        return self.state.shelf(SHELF, day)

    def _place(self, event: PeriodEvent, first: Roster) -> Iterable[Event]:
        period = event.period_start
        if (roster := self.rosters.at(period)) is not None:
            if type(event) is PeriodTicked:
                return self._on_tick(event.at, range(period, period + 1))
            return self.on_period(event, roster)
        day = first.calendar.day_of(period)
        if isinstance(event, Input | Closing | PeriodTicked) and (problem := self._problem(period, day, first)):
            return () if isinstance(event, PeriodTicked) else refuse(event, problem)
        if isinstance(event, Closing) and day.toordinal() > self._horizon_start():
            self._parked.put("clock_day", day.toordinal())
        self._parked_for(day).push(QUEUE, event)
        return ()

    def _horizon_start(self) -> int:
        """The latest day known to be near, from the clock too, so that slow rosters reject nothing."""
        return max(self.rosters.last_day.toordinal(), self._parked.number("clock_day"))

    def _problem(self, period: int, day: date, first: Roster) -> str | None:
        calendar, name = first.calendar, format_instant(period)
        if calendar.period_at(period) != period:
            return f"{name} is not the start of a {calendar.period_minutes}-minute period"
        if period < first.issued.first_period:
            return f"{name} is before the cooperative's first period, {format_instant(first.issued.first_period)}"
        if day.toordinal() > self._horizon_start() + HORIZON_DAYS:
            return f"{name} is more than {HORIZON_DAYS} days ahead; check the date, or send it later"
        return f"{name} is after the last period of this replay" if day <= self.rosters.last_day else None

    def _tick(self, tick: Ticked) -> Iterable[Event]:
        """A day whose deadlines are parked has its ticks parked among them, which keeps its revisions."""
        for ordinal in range(self.rosters.last_day.toordinal() + 1, self._horizon_start() + 1):
            parked = self._parked_for(date.fromordinal(ordinal))
            if not isinstance(parked.last(QUEUE), Ticked | None):
                parked.push(QUEUE, tick)
        return self._on_tick(tick.at, None)
