"""Sends each deadline once it has passed, and then a tick that says so."""

from collections.abc import Sequence
from datetime import date

from fairwatt.events.base import Event
from fairwatt.events.clock import CutoffReached, DayOpened, Ticked
from fairwatt.events.members import CooperativeFounded
from fairwatt.rules.gates import last_fixed_day
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.delivery.log import Log, route
from fairwatt_services.clock.recall import CurtailmentWatch
from fairwatt_services.clock.schedule import curtailment_deadlines, deadlines

STRIDE_SECONDS = 86_400


class Clock:
    """It starts from the last tick, so after a crash it repeats some deadlines, which is harmless.

    After any error, make a new one.
    """

    def __init__(self, log: Log, founded: CooperativeFounded, last_tick: int) -> None:
        self.now = last_tick
        self.calendar = Calendar.of(founded.settings)
        self._log = log
        self._first_day = self.calendar.day_of(founded.first_period)
        self._gates, self._prices, self._meters = deadlines(self.calendar, founded.first_period, last_tick)
        self._stops = curtailment_deadlines(self.calendar, founded.first_period, last_tick)
        self._curtailment = CurtailmentWatch(log, founded, since=self.calendar.day_of(last_tick))
        self._opened: date | None = None
        self._has_cut_off = False

    def advance(self, to: int, *, tick: bool = True) -> bool:
        """Never goes back. Ticks if it was asked to or if a deadline passed, and says whether it did."""
        while to - self.now > STRIDE_SECONDS:
            self._step(self.now + STRIDE_SECONDS, tick=True)
        return self._step(max(to, self.now), tick=tick)

    def _step(self, now: int, *, tick: bool) -> bool:
        self.now, copies = now, self._log.partitions
        stops = self._stops.take(now, copies)
        stops = stops if stops and self._curtailment.is_on() else []
        first = [*self._open(), *self._gates.take(now, copies), *self._prices.take(now, copies)]
        # A period's curtailment, prices and metering share a topic, where each must follow all copies of the last.
        second = self._meters.take(now, copies)
        if not (tick or stops or first or second):
            return False
        for events in (stops, [*self._cutoff(bool(first or second)), *first], second, [Ticked(at=now)]):
            self._send(events)
        return True

    def _cutoff(self, is_due: bool) -> list[Event]:
        """Decisions are made at deadlines, so a cutoff goes with each of those. One more marks the clock's start."""
        is_due = is_due or not self._has_cut_off
        self._has_cut_off = True
        return [CutoffReached(at=self.now - 1)] if is_due else []

    def _open(self) -> list[Event]:
        day = last_fixed_day(self.calendar, self.now)
        if day < self._first_day or day == self._opened:
            return []
        self._opened = day
        return [DayOpened(day=day)]

    def _send(self, events: Sequence[Event]) -> None:
        if events:
            self._log.send(route(events, self._log.partitions))
