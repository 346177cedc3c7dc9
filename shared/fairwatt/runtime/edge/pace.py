"""Keeps a fast clock from outrunning the edge, which would miss gates on a slow machine. A real clock never waits."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

FILE_NAME = "edge-time"
LEAD_SECONDS = 2 * 3600  # Of simulated time. It is less than the forecaster's margin before a gate.
PATIENCE_SECONDS = 30


class EdgeTime:
    """Writes the time up to which every edge service has done what was due."""

    def __init__(self, folder: Path, services: Iterable[str]) -> None:
        self._path = folder / FILE_NAME
        self._done_to = dict.fromkeys(services, 0)
        self._lock = threading.Lock()

    def report(self, service: str, at: int) -> None:
        with self._lock, suppress(OSError):
            before = min(self._done_to.values())
            self._done_to[service] = at
            if (slowest := min(self._done_to.values())) != before:
                draft = self._path.with_suffix(".new")
                draft.write_text(str(slowest))
                draft.replace(self._path)


class Pace:
    """An edge that makes no progress is waited for only once, so that it cannot stop settlement."""

    def __init__(self, folder: Path, monotonic: Callable[[], float] = time.monotonic) -> None:
        self._path = folder / FILE_NAME
        self._monotonic = monotonic
        self._done_to = 0
        self._moved_at = monotonic()

    def allows(self, last_tick: int, next_tick: int) -> bool:
        """An edge that has seen the last tick always allows the next, however long the step."""
        try:
            done_to = int(self._path.read_text())
        except (OSError, ValueError):
            return True
        is_near = done_to >= min(last_tick, next_tick - LEAD_SECONDS)
        if is_near or done_to != self._done_to:
            self._done_to = done_to
            self._moved_at = self._monotonic()
        return is_near or self._monotonic() - self._moved_at > PATIENCE_SECONDS
