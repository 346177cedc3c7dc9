"""Drives the clock, by the wall or faster."""

import logging
import math
import time
from threading import Event as Flag

from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.log import Log
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import founding, last_tick

TICK_SECONDS = 10
SKEW_SECONDS = 300
LOOK_SECONDS = 0.25

logger = logging.getLogger(__name__)


def run_clock(log: Log, *, speed: float, stop: Flag, caught_up: Flag) -> None:
    if clock := _resume(log, stop, is_real=speed == 1):
        logger.info("Resuming from %s", format_instant(clock.now))
        clock.advance(int(time.time()) if speed == 1 else clock.now)
        caught_up.set()
        _follow_wall(clock, stop) if speed == 1 else _run_fast(clock, speed, stop)


def _resume(log: Log, stop: Flag, *, is_real: bool) -> Clock | None:
    if last_tick(log) is None:
        logger.warning("Waiting for the cooperative to be founded; run `fairwatt found FOLDER`")
    while not stop.is_set():
        until = time.time() + SKEW_SECONDS if is_real else math.inf
        if (tick := last_tick(log, until=until)) and (founded := founding(log)):
            return Clock(log, founded, tick)
        stop.wait(1)
    return None


def _follow_wall(clock: Clock, stop: Flag) -> None:
    tick_due = time.monotonic() + TICK_SECONDS
    while not stop.is_set():
        if clock.advance(int(time.time()), tick=time.monotonic() >= tick_due):
            tick_due = time.monotonic() + TICK_SECONDS
        stop.wait(LOOK_SECONDS)


def _run_fast(clock: Clock, speed: float, stop: Flag) -> None:
    """Simulated time moves in equal steps, so it stands still while the clock is down or held up."""
    pause = min(max(clock.calendar.step / speed / 2, LOOK_SECONDS), 1)
    now, due = float(clock.now), time.monotonic()
    while not stop.wait(max(due - time.monotonic(), 0)):
        due = time.monotonic() + pause
        clock.advance(int(now))
        now += pause * speed
