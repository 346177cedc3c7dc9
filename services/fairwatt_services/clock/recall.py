"""What the clock knows when it starts. It keeps no state but what it has sent."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TypeVar

from fairwatt.errors import InputError
from fairwatt.events.base import Event
from fairwatt.events.clock import Ticked
from fairwatt.events.codec import decode
from fairwatt.events.members import CooperativeFounded
from fairwatt.events.topics import MEMBERS, OPERATIONS
from fairwatt.runtime.delivery.log import Log

RECORDS_A_READ = 100

E = TypeVar("E", bound=Event)


def founding(log: Log) -> CooperativeFounded | None:
    return next(_events(log, MEMBERS.name, 0, log.end(MEMBERS.name, 0), CooperativeFounded), None)


def last_tick(log: Log) -> int | None:
    """Every deadline before it has been sent. A founding ends with the first tick."""
    for end in range(log.end(OPERATIONS.name, 0), 0, -RECORDS_A_READ):
        if ticks := list(_events(log, OPERATIONS.name, max(end - RECORDS_A_READ, 0), end, Ticked)):
            return max(tick.at for tick in ticks)
    return None


def _events(log: Log, topic: str, start: int, end: int, wanted: type[E]) -> Iterator[E]:
    for record in log.read(topic, 0, start, end):
        with suppress(InputError):
            if isinstance(event := decode(record.value), wanted):
                yield event
