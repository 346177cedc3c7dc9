"""What the clock knows when it starts. It keeps no state but what it has sent."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import TypeVar

from fairwatt.errors import InputError
from fairwatt.events.base import Event
from fairwatt.events.clock import Ticked, TimeConfirmed
from fairwatt.events.codec import decode
from fairwatt.events.members import CooperativeFounded
from fairwatt.events.topics import MEMBERS, OPERATIONS
from fairwatt.runtime.delivery.log import Log

RECORDS_PER_READ = 100

E = TypeVar("E", bound=Event)


def founding(log: Log) -> CooperativeFounded | None:
    return next(_events(log, MEMBERS.name, 0, log.end(MEMBERS.name, 0), CooperativeFounded), None)


def last_tick(log: Log, *, until: float = math.inf) -> int | None:
    """Every deadline before it has been sent. A founding ends with the first tick.

    Ticks after `until` are passed over, since a clock that resumed from one would stand still until then.
    """
    for end in range(log.end(OPERATIONS.name, 0), 0, -RECORDS_PER_READ):
        ticks = _events(log, OPERATIONS.name, max(end - RECORDS_PER_READ, 0), end, Ticked)
        if times := [tick.at for tick in ticks if tick.at <= until]:
            return max(times)
    return None


def confirmed_times(log: Log) -> list[int]:
    """The times that operators have confirmed lately."""
    end = log.end(OPERATIONS.name, 0)
    return [event.at for event in _events(log, OPERATIONS.name, max(end - RECORDS_PER_READ, 0), end, TimeConfirmed)]


def time_now(log: Log, *, speed: float) -> int | None:
    """The cooperative's time, which a fast clock keeps only in its ticks. It is None before the founding."""
    tick = last_tick(log)
    return tick if tick is None or speed > 1 else max(tick, int(time.time()))


def _events(log: Log, topic: str, start: int, end: int, wanted: type[E]) -> Iterator[E]:
    for record in log.read(topic, 0, start, end):
        with suppress(InputError):
            if isinstance(event := decode(record.value), wanted):
                yield event
