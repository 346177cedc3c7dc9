"""What the clock knows when it starts. It keeps no state but what is in the log."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import takewhile
from typing import TypeVar

from fairwatt.errors import InputError
from fairwatt.events.base import Event
from fairwatt.events.clock import Ticked, TimeConfirmed
from fairwatt.events.codec import decode
from fairwatt.events.members import CooperativeFounded, RosterIssued
from fairwatt.events.topics import BIDDING, MEMBERS, OPERATIONS
from fairwatt.runtime.delivery.log import Log

RECORDS_PER_READ = 100

E = TypeVar("E", bound=Event)


def founding(log: Log) -> CooperativeFounded | None:
    return next(_events(log, MEMBERS.name, 0, log.end(MEMBERS.name, 0), CooperativeFounded), None)


def last_tick(log: Log, *, until: float = math.inf) -> int | None:
    """Every deadline before it has been sent. A founding ends with the first tick.

    Ticks after `until` are passed over, since a clock that resumed from one would stand still until then.
    """
    earlier = ([at for at in times if at <= until] for times in _ticks_backwards(log))
    return next((max(times) for times in earlier if times), None)


def last_sent_tick(log: Log) -> int | None:
    """The time at which the clock last believed itself to be."""
    return next((times[-1] for times in _ticks_backwards(log) if times), None)


def _ticks_backwards(log: Log) -> Iterator[list[int]]:
    for end in range(log.end(OPERATIONS.name, 0), 0, -RECORDS_PER_READ):
        yield [tick.at for tick in _events(log, OPERATIONS.name, max(end - RECORDS_PER_READ, 0), end, Ticked)]


def confirmed_times(log: Log) -> list[int]:
    """The times that operators have confirmed lately."""
    end = log.end(OPERATIONS.name, 0)
    return [event.at for event in _events(log, OPERATIONS.name, max(end - RECORDS_PER_READ, 0), end, TimeConfirmed)]


def time_now(log: Log, *, speed: float) -> int | None:
    """The cooperative's time, which a fast clock keeps only in its ticks. It is None before the founding."""
    tick = last_tick(log)
    return tick if tick is None or speed > 1 else max(tick, int(time.time()))


class CurtailmentWatch:
    """Learns from the rosters whether the cooperative curtails. It reads them where little else comes between them."""

    def __init__(self, log: Log, founded: CooperativeFounded, *, since: date) -> None:
        self._log = log
        self._since = since
        self._read_to = 0
        self._is_on = founded.settings.curtailment.enabled

    def is_on(self) -> bool:
        """Whether it does on any day from `since`."""
        if not self._is_on:
            start = self._read_to
            self._read_to = self._log.end(BIDDING.name, 0)
            rosters = takewhile(lambda roster: roster.day >= self._since, self._backwards(start, self._read_to))
            self._is_on = any(roster.settings.curtailment.enabled for roster in rosters)
        return self._is_on

    def _backwards(self, start: int, end: int) -> Iterator[RosterIssued]:
        for stop in range(end, start, -RECORDS_PER_READ):
            rosters = _events(self._log, BIDDING.name, max(stop - RECORDS_PER_READ, start), stop, RosterIssued)
            yield from reversed(list(rosters))


def _events(log: Log, topic: str, start: int, end: int, wanted: type[E]) -> Iterator[E]:
    for record in log.read(topic, 0, start, end):
        with suppress(InputError):
            if isinstance(event := decode(record.value), wanted):
                yield event
