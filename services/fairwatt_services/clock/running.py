"""Drives the clock, by the wall or faster."""

import logging
import math
import time
from collections.abc import Callable
from threading import Event as Flag

from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.log import Log
from fairwatt.runtime.edge.pace import Pace
from fairwatt.runtime.system_time import DOWNTIME_SECONDS, GuardedTime, describe_doubt
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import founding, last_sent_tick, last_tick
from fairwatt_services.clock.witnesses import Witnesses

TICK_SECONDS = 10
SKEW_SECONDS = 300
LOOK_SECONDS = 0.25
WAIT_SECONDS = 1
HELD_SECONDS = 0.05

logger = logging.getLogger(__name__)


def run_clock(
    log: Log,
    *,
    speed: float,
    stop: Flag,
    caught_up: Flag,
    doubt: Callable[[str | None], None] = lambda _: None,
    pace: Pace | None = None,
) -> None:
    """`doubt` is told why the system's time is not believed, and then None once it is. `pace` holds a fast clock."""
    if last_tick(log) is None:
        logger.warning("Waiting for the cooperative to be founded; run `fairwatt found FOLDER`")
    wall = _believed_time(log, stop, doubt) if speed == 1 else None
    if (clock := _resume(log, stop, wall)) is None:
        return
    logger.info("Resuming from %s", format_instant(clock.now))
    clock.advance(wall.now() if wall else clock.now)
    caught_up.set()
    if wall:
        _follow_wall(clock, wall, stop, doubt)
    else:
        _run_fast(clock, speed, stop, pace)


def _believed_time(log: Log, stop: Flag, doubt: Callable[[str | None], None]) -> GuardedTime | None:
    """Long downtime and a wrong time look the same, so the clock stands still until a witness tells them apart."""
    witnesses = Witnesses(log)
    while not stop.is_set():
        if tick := last_sent_tick(log):
            wall = GuardedTime(witnesses.agree)
            now = wall.now()
            if abs(now - tick) <= DOWNTIME_SECONDS or witnesses.agree(now, now - tick):
                doubt(None)
                return wall
            doubt(f"no deadline passes, as {describe_doubt(believed=tick, system=now)}")
        stop.wait(WAIT_SECONDS)
    return None


def _resume(log: Log, stop: Flag, wall: GuardedTime | None) -> Clock | None:
    while not stop.is_set():
        until = wall.now() + SKEW_SECONDS if wall else math.inf
        if (tick := last_tick(log, until=until)) and (founded := founding(log)):
            return Clock(log, founded, tick)
        stop.wait(WAIT_SECONDS)
    return None


def _follow_wall(clock: Clock, wall: GuardedTime, stop: Flag, doubt: Callable[[str | None], None]) -> None:
    tick_due = time.monotonic() + TICK_SECONDS
    while not stop.is_set():
        now = wall.now()
        leap = round(wall.doubted_leap)
        doubt(f"the system's time has leapt: {describe_doubt(believed=now, system=now + leap)}" if leap else None)
        if clock.advance(now, tick=time.monotonic() >= tick_due):
            tick_due = time.monotonic() + TICK_SECONDS
        stop.wait(LOOK_SECONDS)


def _run_fast(clock: Clock, speed: float, stop: Flag, pace: Pace | None) -> None:
    """Simulated time moves in equal steps, so it stands still while the clock is down or held up."""
    pause = min(max(clock.calendar.step / speed / 2, LOOK_SECONDS), 1)
    now = float(clock.now)
    due = time.monotonic()
    while not stop.wait(max(due - time.monotonic(), 0)):
        if pace and not pace.allows(clock.now, int(now)):
            due = time.monotonic() + HELD_SECONDS
            continue
        due = time.monotonic() + pause
        clock.advance(int(now))
        now += pause * speed
