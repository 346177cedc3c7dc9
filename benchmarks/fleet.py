"""A large cooperative on Kafka, with full histories and ranking windows, and the events to feed it."""

import atexit
import os
import signal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import peak_mb
from benchmarks.seeding import seed_past
from fairwatt.events.base import CHUNK_MEMBERS, Event
from fairwatt.events.clock import CutoffReached, DayOpened, GateClosed, MeteringClosed, PricesClosed, Ticked
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingsSent
from fairwatt.events.members import MAX_CHANGES, CooperativeFounded, MemberChange, MembersChanged
from fairwatt.events.rankings import RANKED_PER_CHUNK
from fairwatt.rules.arrays import Floats
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.delivery.log import route
from fairwatt.settings import Settings
from fairwatt.settings.versions import NEWEST_RULES
from fairwatt_app.operations.stack.kafka_broker import kafka_at
from fairwatt_app.replay.kafka_engine import KafkaEngine, kafka_engine

FIRST_DAY = date(2025, 6, 1)
PARTITIONS = 6
SETTINGS = Settings(name="Benchmark", gate={"minutes_before": 60})
CALENDAR = Calendar.of(SETTINGS)
MEMBERS_PER_INPUT = 10_000
MORNING = 12  # The period before which the last day's readings come, if they are late.


@cache
def _broker() -> tuple[str, Path]:
    stack = ExitStack()
    atexit.register(stack.close)
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    return stack.enter_context(kafka_at(None, folder)), folder


def broker() -> str:
    """One broker for the whole run, so that Fairwatt and its baselines meet the same one."""
    return _broker()[0]


class Fleet:
    def __init__(self, members: int, engine: KafkaEngine) -> None:
        self.engine, self.ids = engine, [f"member-{number:06}" for number in range(members)]
        self._capacity_kw = np.random.default_rng(1).integers(4, 500, members).astype(float)

    def found(self, days: int, settings: Settings) -> None:
        seed_past(self.engine.deployment, self.engine.log, settings, FIRST_DAY, self._capacity_kw)
        self.engine.send(self._founding(days, settings))
        self.engine.finish()

    def _founding(self, days: int, settings: Settings) -> Iterator[Event]:
        yield CooperativeFounded(settings=settings, first_period=self.periods(0)[0], rules_version=NEWEST_RULES)
        for rows in self._slices(MAX_CHANGES):
            members = zip(self.ids[rows], self._capacity_kw[rows].tolist(), strict=True)
            yield MembersChanged(changes=[MemberChange(member=member, capacity_kw=kw) for member, kw in members])
        yield self.opening(days - 1)

    def _slices(self, size: int) -> list[slice]:
        return [slice(start, start + size) for start in range(0, len(self.ids), size)]

    def opening(self, day: int) -> DayOpened:
        return DayOpened(day=FIRST_DAY + timedelta(days=day))

    def periods(self, day: int) -> range:
        return CALENDAR.periods_of(FIRST_DAY + timedelta(days=day))

    def energy_kwh(self, period: int = 0) -> Floats:
        """A period's forecasts in the first row, and its readings in the second."""
        random = np.random.default_rng(period)
        forecast = random.uniform(0.05, 0.9, len(self.ids))
        actual = np.clip(forecast + random.normal(0, 0.1, len(self.ids)), 0, 1)
        return (np.array([forecast, actual]) * self._capacity_kw / 2).round(3)

    def forecasts(self, period: int) -> Iterator[Event]:
        kwh = self.energy_kwh(period)[0]
        for rows in self._slices(MEMBERS_PER_INPUT):
            yield ForecastsSent(period_start=period, members=self.ids[rows], forecast_kwh=kwh[rows].tolist())

    def readings(self, period: int) -> Iterator[Event]:
        kwh = self.energy_kwh(period)[1]
        for rows in self._slices(MEMBERS_PER_INPUT):
            yield ReadingsSent(period_start=period, members=self.ids[rows], energy_kwh=kwh[rows].tolist())

    def inputs(self, period: int) -> Iterator[Event]:
        """Everything about a period but its metering deadline."""
        yield from self.forecasts(period)
        yield from self.readings(period)
        yield from self.market(period)

    def market(self, period: int) -> Iterator[Event]:
        yield CutoffReached(at=CALENDAR.deadline_of(period))
        yield GateClosed(period_start=period)
        yield PricesSent(period_start=period, day_ahead_per_mwh=61.5, up_per_mwh=88.25, down_per_mwh=47.1)
        yield PricesClosed(period_start=period)

    def whole(self, period: int) -> Iterator[Event]:
        yield from self.inputs(period)
        yield MeteringClosed(period_start=period)

    def day(self, day: int, *, is_late: bool = False) -> Iterator[Iterable[Event]]:
        """A day's events, a period at a time. If readings are late, they are those of the day before."""
        for index, period in enumerate(self.periods(day)):
            if not is_late:
                yield self.whole(period)
                continue
            if day and index == MORNING:
                yield from map(self.readings, self.periods(day - 1))
                yield [Ticked(at=CALENDAR.deadline_of(period) - 60)]
            yield [*self.forecasts(period), *self.market(period), MeteringClosed(period_start=period)]

    def load(self, day: int, *, is_late: bool = False) -> None:
        """Puts a day's events on the inbound topics, and does not wait for the workers."""
        for events in self.day(day, is_late=is_late):
            self.engine.log.send(route(events, self.engine.log.partitions))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Holds the workers still, so that the inbound topics can be loaded before the clock starts."""
        for process in self.engine.supervisor.processes:
            process.send(signal.SIGSTOP)
        try:
            yield
        finally:
            for process in self.engine.supervisor.processes:
                process.send(signal.SIGCONT)

    def check_settled(self, periods: int) -> None:
        """A figure counts only if every period was paid and nothing was rejected."""
        log, chunks = self.engine.log, -(-len(self.ids) // CHUNK_MEMBERS)
        if log.end("payments", 0) < periods * chunks or log.end("rejections", 0):
            raise RuntimeError("the benchmark's inputs were not all settled")

    def check_ranked(self, days: int) -> None:
        if self.engine.log.end("rankings", 0) < days * -(-len(self.ids) // RANKED_PER_CHUNK):
            raise RuntimeError("the benchmark's days were not all ranked")

    def disk_bytes(self) -> dict[str, int]:
        """Of Kafka's records, without their indexes, and of the ledger with its write-ahead log."""
        deployment = self.engine.deployment
        files = {
            "Kafka": _broker()[1].glob(f"kafka/data/{deployment.prefix}.*/*.log"),
            "ledger": deployment.data_dir.glob("ledger.duckdb*"),
        }
        return {name: sum(path.stat().st_size for path in paths) for name, paths in files.items()}

    def memory_mb(self) -> dict[str, float]:
        return {name: process.memory_info().rss / 2**20 for name, process in self._processes().items()}

    def peaks_mb(self) -> dict[str, float]:
        return {name: peak_mb(process.pid) for name, process in self._processes().items()}

    def cpu_seconds(self) -> dict[str, float]:
        return {name: sum(process.cpu_times()[:2]) for name, process in self._processes().items()}

    def _processes(self) -> dict[str, psutil.Process]:
        names = {process.pid: process.name.removesuffix("-1") for process in self.engine.supervisor.processes}
        servers = {"java": "Kafka", "valkey-server": "Redis"}
        children = psutil.Process().children()
        return {name: child for child in children if (name := names.get(child.pid) or servers.get(child.name()))}


@contextmanager
def running_fleet(
    members: int, *, days: int, settings: Settings = SETTINGS, partitions: int = PARTITIONS
) -> Iterator[Fleet]:
    os.environ["FAIRWATT_SESSION_SECONDS"] = "300"  # Longer than any pause.
    with (
        tempfile.TemporaryDirectory() as scratch,
        kafka_engine(Path(scratch), kafka=broker(), partitions=partitions) as engine,
    ):
        fleet = Fleet(members, engine)
        fleet.found(days, settings)
        yield fleet
