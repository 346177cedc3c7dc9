"""Keeps an edge service at work: whatever goes wrong in it is shown, and it is tried again later."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from fairwatt.errors import DependencyError, InputError
from fairwatt.events.base import Event
from fairwatt.settings import Settings

FIRST_PAUSE_SECONDS = 30

logger = logging.getLogger(__name__)


class Desk(Protocol):
    """What every edge service may ask of the cooperative."""

    def now(self) -> int: ...

    def settings(self) -> Settings: ...

    def publish(self, events: Iterable[Event]) -> None: ...


class EdgeService(Protocol):
    name: str
    longest_pause: int  # In seconds. After each failure in a row, the pause is twice as long.

    def turn(self) -> str | None:
        """Does whatever is due, and says how things stand. It gives None while it is not configured.

        It raises DependencyError or InputError with words for the operator.
        """


@dataclass(frozen=True)
class Standing:
    is_well: bool
    detail: str


class Supervised:
    """`standing` is None until the first turn is over, and while the service is off."""

    def __init__(self, service: EdgeService, desk: Desk) -> None:
        self.name, self.has_started = service.name, False
        self.turned_at = 0  # The cooperative's time when the last turn began.
        self.standing: Standing | None = None
        self._service, self._desk, self._pause, self._retry_at = service, desk, 0, 0
        self._settings: Settings | None = None

    def turn(self) -> None:
        """It never raises. A change of the settings ends a pause, since it may be the cure."""
        try:
            settings = self._desk.settings()
            self.turned_at = self._desk.now()
            if self.turned_at >= self._retry_at or settings != self._settings:
                self._settings = settings
                self._succeed(self._service.turn())
        except (DependencyError, InputError) as error:
            if self._settings is None:  # The cooperative is still being founded.
                return
            self._fail(str(error))
        except Exception:
            logger.exception("The %s has met a defect", self.name)
            self._fail("it has met a defect in Fairwatt; the back office's log has the details")
        self.has_started = True

    def _succeed(self, detail: str | None) -> None:
        if self._pause:
            logger.info("The %s works again", self.name)
        self.standing, self._pause, self._retry_at = Standing(True, detail) if detail is not None else None, 0, 0

    def _fail(self, detail: str) -> None:
        if self.standing != Standing(False, detail):
            logger.warning("The %s is in trouble: %s", self.name, detail)
        self.standing = Standing(False, detail)
        self._pause = min(max(2 * self._pause, FIRST_PAUSE_SECONDS), self._service.longest_pause)
        with suppress(Exception):
            self._retry_at = self._desk.now() + self._pause


def each_in_turn(jobs: Iterable[Callable[[], object]], *, despite: type[Exception] = DependencyError) -> None:
    """Does every job, although an earlier one has failed in this way, and then raises the first failure."""
    failures = []
    for job in jobs:
        try:
            job()
        except despite as error:
            failures.append(error)
    if failures:
        raise failures[0]
