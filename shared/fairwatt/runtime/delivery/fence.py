"""Makes a deadline exact for records that reach their partition only by being forwarded.

A live clock puts a copy of each deadline on every partition. The copies are forwarded like any other
misplaced record, behind whatever that partition held for the period. The handler gets the deadline
with the last copy; what follows a copy from the same partition is late, and is held until then.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from fairwatt.events.base import Event, Model, PeriodEvent
from fairwatt.events.clock import Closing
from fairwatt.events.codec import decode, encode
from fairwatt.runtime.state.shelves import Shelf, State

SHELF = "fences"
KEPT = timedelta(days=3)


class OpenFence(Model):
    arrived_from: list[int] = []
    held: int = 0


class Held(Model):
    origin: int
    event: str


class Fence:
    def __init__(self, state: State) -> None:
        self._state = state
        self._open = state.shelf(SHELF)

    def admit(self, event: Event, origin: int) -> Iterator[Event]:
        """What the handler may see, now that an event has come by way of the partition `origin`."""
        if not isinstance(event, PeriodEvent):
            yield event
            return
        key = str(event.period_start)
        fence = self._open.get(key, OpenFence)
        if fence and origin in fence.arrived_from:
            fence.held += 1
            self._open.put(key, fence)
            self._open.put(f"{key}/{fence.held}", Held(origin=origin, event=encode(event).decode()))
        elif not isinstance(event, Closing) or event.copies == 1:
            yield event
        elif not self._passed(event).number(f"{key}/{event.type}"):
            fence = fence or OpenFence()
            fence.arrived_from.append(origin)
            self._open.put(key, fence)
            if len(fence.arrived_from) == event.copies:
                yield from self._pass(event, fence)

    def _pass(self, closing: Closing, fence: OpenFence) -> Iterator[Event]:
        key = str(closing.period_start)
        held = [self._open.need(f"{key}/{place + 1}", Held) for place in range(fence.held)]
        for place in range(fence.held):
            self._open.delete(f"{key}/{place + 1}")
        self._open.delete(key)
        self._passed(closing).put(f"{key}/{closing.type}", 1)
        yield closing
        for late in held:
            yield from self.admit(decode(late.event.encode()), late.origin)

    def _passed(self, closing: Closing) -> Shelf:
        day = datetime.fromtimestamp(closing.period_start, UTC).date()
        self._state.retire(SHELF, before=day - KEPT)
        return self._state.shelf(SHELF, day)
