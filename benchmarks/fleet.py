"""A large cooperative on Kafka, with full histories from its first day, and the events to feed it."""

import atexit
import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import peak_mb
from fairwatt.events.base import CHUNK_MEMBERS, Event
from fairwatt.events.clock import CutoffReached, DayOpened, GateClosed, MeteringClosed, PricesClosed
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingsSent
from fairwatt.events.members import MAX_CHANGES, CooperativeFounded, MemberChange, MembersChanged
from fairwatt.rules.history import history_days
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.delivery.machine import OUTBOX, POSITION
from fairwatt.runtime.delivery.outbox import pack
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.archive import Archive
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import Store, connect
from fairwatt.runtime.state.tiers import Tiers
from fairwatt.settings import Settings
from fairwatt.settings.versions import NEWEST_RULES
from fairwatt_app.operations.stack.kafka_broker import kafka_at
from fairwatt_app.operations.wiring import SERVICES
from fairwatt_app.replay.kafka_engine import KafkaEngine, kafka_engine
from fairwatt_services.scoring.days import FIRST_SETTLED, SHELF

FIRST_DAY = date(2025, 6, 1)
PARTITIONS = 6
SETTINGS = Settings(name="Benchmark", gate={"minutes_before": 60})
CALENDAR = Calendar.of(SETTINGS)


@cache
def broker() -> str:
    """One broker for the whole run, so that Fairwatt and its baselines meet the same one."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(kafka_at(None, Path(stack.enter_context(tempfile.TemporaryDirectory()))))


class Fleet:
    def __init__(self, members: int, engine: KafkaEngine) -> None:
        self.engine, self._random = engine, np.random.default_rng(1)
        self.ids = [f"member-{number:06}" for number in range(members)]
        self._capacity_kw = self._random.integers(4, 500, members).astype(float)

    def found(self, days: int) -> None:
        self._fill_histories()
        changes = [MemberChange(member=m, capacity_kw=kw) for m, kw in zip(self.ids, self._capacity_kw, strict=True)]
        self.engine.send(
            [
                CooperativeFounded(
                    settings=SETTINGS, first_period=CALENDAR.start_of(FIRST_DAY), rules_version=NEWEST_RULES
                ),
                *(MembersChanged(changes=changes[n : n + MAX_CHANGES]) for n in range(0, len(changes), MAX_CHANGES)),
                self.opening(days - 1),
            ]
        )
        self.engine.finish()

    def opening(self, day: int) -> DayOpened:
        return DayOpened(day=FIRST_DAY + timedelta(days=day))

    def periods(self, day: int) -> range:
        return CALENDAR.periods_of(FIRST_DAY + timedelta(days=day))

    def energy_kwh(self) -> tuple[list[float], list[float]]:
        """A period's forecasts and readings."""
        forecast = self._random.uniform(0.05, 0.9, len(self.ids))
        actual = np.clip(forecast + self._random.normal(0, 0.1, len(self.ids)), 0, 1)
        forecast_kwh, energy_kwh = (np.array([forecast, actual]) * self._capacity_kw / 2).round(3).tolist()
        return forecast_kwh, energy_kwh

    def inputs(self, period: int) -> Iterator[Event]:
        """Everything about a period but its metering deadline, as columns of 10,000 members."""
        forecast_kwh, energy_kwh = self.energy_kwh()
        for rows in (slice(start, start + 10_000) for start in range(0, len(self.ids), 10_000)):
            yield ForecastsSent(period_start=period, members=self.ids[rows], forecast_kwh=forecast_kwh[rows])
            yield ReadingsSent(period_start=period, members=self.ids[rows], energy_kwh=energy_kwh[rows])
        yield from self.market(period)

    def market(self, period: int) -> Iterator[Event]:
        yield CutoffReached(at=CALENDAR.deadline_of(period))
        yield GateClosed(period_start=period)
        yield PricesSent(period_start=period, day_ahead_per_mwh=61.5, up_per_mwh=88.25, down_per_mwh=47.1)
        yield PricesClosed(period_start=period)

    def whole(self, period: int) -> Iterator[Event]:
        yield from self.inputs(period)
        yield MeteringClosed(period_start=period)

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
        log = self.engine.log
        if log.end("payments", 0) < periods * -(-len(self.ids) // CHUNK_MEMBERS) or log.end("rejections", 0):
            raise RuntimeError("the benchmark's inputs were not all settled")

    def peaks_mb(self) -> dict[str, float]:
        return {name: peak_mb(process.pid) for name, process in self._processes().items()}

    def cpu_seconds(self) -> dict[str, float]:
        return {name: sum(process.cpu_times()[:2]) for name, process in self._processes().items()}

    def _processes(self) -> dict[str, psutil.Process]:
        names = {process.pid: process.name.removesuffix("-1") for process in self.engine.supervisor.processes}
        servers = {"java": "Kafka", "valkey-server": "Redis"}
        children = psutil.Process().children()
        return {name: child for child in children if (name := names.get(child.pid) or servers.get(child.name()))}

    def _fill_histories(self) -> None:
        """Writes the 31 days before the first into scoring's state, as scoring itself would have."""
        deployment = self.engine.deployment
        client, days = connect(deployment.redis_url.get_secret_value()), history_days(FIRST_DAY, SETTINGS.history)
        for chunk, start in enumerate(range(0, len(self.ids), CHUNK_MEMBERS)):
            store = Store(client, state_key(deployment.prefix, "scoring", chunk % PARTITIONS))
            state = State(Tiers(store, Archive(self.engine.log), store.open()))
            capacity_wh = self._capacity_kw[start : start + CHUNK_MEMBERS].astype(np.int64) * 500
            for day in [*days, days[-1] + timedelta(days=1)]:
                errors = self._random.standard_normal((len(capacity_wh), 48), np.float32) / 4
                actual_wh = (capacity_wh[:, None] * (0.5 + errors).clip(0, 1)).astype(np.int32)
                periods = np.full((len(capacity_wh), 3), (48, 48, 0))
                tables = {"errors": errors, "actual": actual_wh, "totals": np.column_stack([actual_wh.sum(1), periods])}
                for name, table in tables.items():
                    state.shelf(SHELF, day).put(f"{chunk}/{FIRST_SETTLED}/{name}", table)
                state.shelf(SHELF, day).put(f"{chunk}/versions", np.array([FIRST_SETTLED]))
            position = Position(version=SERVICES["scoring"][0].state_version, partitions=PARTITIONS)
            state.save({POSITION: position.model_dump_json().encode(), OUTBOX: pack([])})


@contextmanager
def running_fleet(members: int, *, days: int) -> Iterator[Fleet]:
    os.environ["FAIRWATT_SESSION_SECONDS"] = "120"  # Longer than any pause.
    with (
        tempfile.TemporaryDirectory() as scratch,
        kafka_engine(Path(scratch), kafka=broker(), partitions=PARTITIONS) as engine,
    ):
        fleet = Fleet(members, engine)
        fleet.found(days)
        yield fleet
