"""Makes a deadline exact for records that reach their partition only by being forwarded.

A live clock puts a copy of each deadline on every partition. The copies are forwarded like any other
misplaced record, behind whatever that partition held for the period. The handler gets the deadline
with the last copy; what follows a copy from the same partition is late, and is held until then.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from fairwatt.events.base import Event, Model, PeriodEvent
from fairwatt.events.clock import Closing, CutoffReached, Ticked
from fairwatt.runtime.period_set import PeriodSet
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt.runtime.ticks import PeriodTicked

SHELF, FIRST_CUTOFF = "fences", "first_cutoff"
KEPT = timedelta(days=3)


def follows_first_cutoff(state: State, at: int) -> bool:
    """Whether the clock was sending cutoffs by an instant. It is noted here, before anything can hold a cutoff up."""
    return 0 < state.shelf(SHELF).number(FIRST_CUTOFF) < at


class OpenFence(Model):
    arrived_from: list[int] = []
    held_from: list[int] = []


class Fence:
    def __init__(self, state: State) -> None:
        self._state = state
        self._open = state.shelf(SHELF)
        self._unticked = PeriodSet(self._open, "unticked")
        self._ticked = PeriodSet(self._open, "ticked")

    def admit(self, event: Event, origin: int) -> Iterable[Event]:
        """What the handler may see, now that an event has come by way of the partition `origin`."""
        return (event,) if self._has_no_part_in(event) else self._admit_with_cutoff(event, origin)

    def _has_no_part_in(self, event: Event) -> bool:
        """Nearly every event finds no fence, raises none, and releases no cutoff."""
        if not isinstance(event, PeriodEvent) or self._open.get(str(event.period_start), OpenFence) is not None:
            return False
        return not isinstance(event, Closing) or (event.copies == 1 and not self._open.number("cutoff"))

    def _admit_with_cutoff(self, event: Event, origin: int) -> Iterator[Event]:
        if isinstance(event, CutoffReached):
            self._open.put(FIRST_CUTOFF, min(event.at, self._open.number(FIRST_CUTOFF, event.at)))
            self._open.put("cutoff", max(event.at, self._open.number("cutoff")))
        else:
            yield from self._admit(event, origin)
        if isinstance(event, CutoffReached | Closing):
            yield from self._release_cutoff()

    def _release_cutoff(self) -> Iterator[Event]:
        """A cutoff must not overtake a tick that is held, since that tick may make a revision that it covers."""
        if (at := self._open.number("cutoff")) and not any(period < at for period in self._ticked):
            self._open.delete("cutoff")
            yield CutoffReached(at=at)

    def _admit(self, event: Event, origin: int) -> Iterator[Event]:
        if not isinstance(event, PeriodEvent):
            if isinstance(event, Ticked):
                self._hold_tick(event, origin)
            yield event
            return
        key = str(event.period_start)
        fence = self._open.get(key, OpenFence)
        if fence and origin in fence.arrived_from:
            self._hold(event, origin, fence)
        elif not isinstance(event, Closing) or event.copies == 1:
            yield event
        elif not self._passed(event).number(f"{key}/{event.type}"):
            fence = fence or OpenFence()
            fence.arrived_from.append(origin)
            self._open.put(key, fence)
            if len(fence.arrived_from) == event.copies:
                yield from self._pass(event, fence)

    def _hold(self, event: PeriodEvent, origin: int, fence: OpenFence) -> None:
        period = event.period_start
        fence.held_from.append(origin)
        self._open.put(str(period), fence)
        self._open.push(f"{period}/held", event)
        if isinstance(event, PeriodTicked):
            self._unticked.discard(period)
            self._ticked.add(period)
        else:
            self._unticked.add(period)

    def _hold_tick(self, tick: Ticked, origin: int) -> None:
        """Corrections before and after a tick form separate revisions, also when they are held."""
        for period in self._unticked:
            fence = self._open.need(str(period), OpenFence)
            if origin in fence.arrived_from:
                self._hold(PeriodTicked(period_start=period, at=tick.at), origin, fence)

    def _pass(self, closing: Closing, fence: OpenFence) -> Iterator[Event]:
        period = closing.period_start
        held = list(self._open.drain(f"{period}/held"))
        self._open.delete(str(period))
        self._unticked.discard(period)
        self._ticked.discard(period)
        self._passed(closing).put(f"{period}/{closing.type}", 1)
        yield closing
        for late, origin in zip(held, fence.held_from, strict=True):
            yield from self._admit(late, origin)

    def _passed(self, closing: Closing) -> Shelf:
        day = datetime.fromtimestamp(closing.period_start, UTC).date()
        self._state.retire(SHELF, before=day - KEPT)
        return self._state.shelf(SHELF, day)
