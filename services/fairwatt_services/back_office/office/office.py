"""What the pages and the API depend on: the ledger to read, the log to write, the time and the services' health."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fairwatt.errors import DependencyError, InputError
from fairwatt.events.base import Event
from fairwatt.events.topics import Topic
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.runtime.delivery.screen import MAX_RECORD_BYTES
from fairwatt.runtime.serving import Serving
from fairwatt.runtime.system_time import STEP_SECONDS, GuardedTime
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import APPLY_AT_ONCE
from fairwatt_services.back_office.books.ledger import Ledger
from fairwatt_services.back_office.books.register import is_registered
from fairwatt_services.back_office.office.quotas import Quotas

POLL_SECONDS = 0.02


@dataclass(frozen=True)
class ServiceHealth:
    """`lag` counts the records that wait for the service. `detail` is a few words for an operator."""

    name: str
    ok: bool
    lag: int = 0
    detail: str = ""


class Office:
    """The back office's access to one cooperative. Every method may be called from any thread.

    A finished replay is `Office(ledger)`, which cannot publish. With `owner_token`, that text signs in an
    operator although no event issued it. An in-process deployment is
    `Office(world.ledger, world.log, after_publish=world.engine.run, now=...)`.
    """

    def __init__(
        self,
        ledger: Ledger,
        log: Log | None = None,
        *,
        serving: Serving | None = None,
        now: Callable[[], int] | None = None,
        health: Callable[[], Sequence[ServiceHealth]] = tuple,
        after_publish: Callable[[], None] | None = None,
        owner_token: str | None = None,
    ) -> None:
        self.ledger, self.owner_token = ledger, owner_token
        self.serving = serving or Serving.from_environment()
        self.stopping = threading.Event()
        self.quotas = Quotas(self.serving)
        self._log, self._now, self._health, self._after_publish = log, now, health, after_publish
        self._lock = threading.Lock()
        # The clock service judges a leap forward, and its ticks tell the result.
        self._wall = GuardedTime(lambda system, leap: leap < 0 or system - (self.last_tick() or 0) <= STEP_SECONDS)

    @property
    def is_live(self) -> bool:
        return self._log is not None

    def query(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        with self.ledger.cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()

    def has_member(self, member: str) -> bool:
        with self.ledger.cursor() as cursor:
            return is_registered(cursor, member)

    def publish(self, events: Iterable[Event], *, charged_to: str | None = None) -> None:
        """Returns once the log has every event. After a DependencyError it may have some of them.

        `charged_to` is the member against whose quota they count.
        """
        if self._log is None:
            raise InputError("these are the results of a finished replay, which cannot be changed")
        records = route(events, self._log.partitions)
        if any(len(record.value) > MAX_RECORD_BYTES for record in records):
            raise InputError(f"one item is larger than {MAX_RECORD_BYTES:,} bytes; split it")
        if charged_to is not None:
            self.quotas.take_bytes(charged_to, sum(len(record.value) for record in records), self.now())
        if self._after_publish is None:
            self._log.send(records)
            return
        with self._lock:
            self._log.send(records)
            self._after_publish()

    def catch_up(self, seconds: float = 3, *, only: Topic | None = None) -> bool:
        """Waits until the ledger holds all that its topics held at the call, and says whether it does.

        That covers tokens, submissions and money. Inputs and decisions go through a service first: wait
        for those with `outcomes.outcome`.
        """
        if self._log is None:
            return True
        with self._lock:
            ends = {topic.name: self._log.end(topic.name, 0) for topic in ([only] if only else self.ledger.topics)}
        return self.wait_until(lambda: self._has_read(ends), seconds)

    def wait_until(self, condition: Callable[[], object], seconds: float = 3) -> bool:
        deadline = time.monotonic() + seconds
        pause = POLL_SECONDS
        while not condition():
            if self._after_publish or time.monotonic() >= deadline or self.stopping.wait(pause):
                return False
            pause = min(pause * 1.5, 10 * POLL_SECONDS)
        return True

    def now(self) -> int:
        """The cooperative's time: the wall clock's, a fast clock's last tick, or the end of a replay."""
        if self._now:
            return self._now()
        if not self.is_live:
            return self.query('SELECT max("end") - 1 FROM days')[0][0] or int(time.time())
        tick = self.last_tick()
        return tick if tick and self.serving.clock_speed > 1 else max(self._wall.now(), tick or 0)

    def last_tick(self) -> int | None:
        tick: int | None = self.query("FROM last_tick")[0][0]
        return tick

    def settings(self) -> Settings:
        """Returns the settings in force today or, before the first day, those of the first day.

        Those that apply at once, such as the name, are the last that were recorded.

        Raises DependencyError until the ledger has read the founding event.
        """
        rows = self.query("SELECT from_day, log_offset, settings FROM decisions WHERE settings NOTNULL ORDER BY 1, 2")
        if not rows:
            raise DependencyError("the cooperative is still being founded; try again in a moment")
        today = max(Calendar.of(_settings(rows[0][2])).day_of(self.now()), rows[0][0])
        in_force = _settings([text for day, _, text in rows if day <= today][-1])
        latest = _settings(max(rows, key=lambda row: row[1])[2])
        return in_force.model_copy(update={name: getattr(latest, name) for name in APPLY_AT_ONCE})

    def calendar(self) -> Calendar:
        return Calendar.of(self.settings())

    def first_period(self) -> int:
        """Before any roster, it is the start of the first day."""
        period, day = self.query("SELECT (SELECT min(start) FROM days), min(from_day) FROM decisions")[0]
        return int(period or self.calendar().start_of(day))

    def health(self) -> Sequence[ServiceHealth]:
        """Returns the health of Kafka, the clock and each service, as of a few seconds ago.

        It never waits, and it is empty for a replay.
        """
        return self._health()

    def _has_read(self, ends: dict[str, int]) -> bool:
        offsets = {topic: Position.model_validate_json(text).offset for topic, text in self.query("FROM positions")}
        return all(offsets.get(topic, 0) >= end for topic, end in ends.items())


@lru_cache(maxsize=16)
def _settings(text: str) -> Settings:
    return Settings.model_validate_json(text)
