"""The health of every service, and the metrics that only the ledger can give."""

import time
from collections.abc import Mapping, Sequence

from prometheus_client import Gauge, Histogram

from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.log import Record
from fairwatt.runtime.engines.readers import Reader
from fairwatt.runtime.monitoring.monitor import Monitor
from fairwatt.runtime.system_time import DOWNTIME_SECONDS, describe_doubt
from fairwatt_services.back_office.office import Office, ServiceHealth

SILENT_SECONDS = 45
BEHIND_RECORDS = 10_000
SETTLE_BUCKETS = (1, 2, 5, 10, 30, 60, 300, 1800, 3600, 86_400)

_COUNTS = "SELECT (SELECT count(*) FROM parked_periods), (SELECT count(*) FROM rejections)"
_SETTLED = "SELECT period_start FROM revisions WHERE revision = 1 AND log_offset >= ?"


class Watch:
    """`services` gives the names of each service's readers."""

    def __init__(self, office: Office, monitor: Monitor, services: Mapping[str, Sequence[str]]) -> None:
        self._office, self._monitor, self._services = office, monitor, services
        self._tick = office.last_tick()
        self._ticked_at = time.monotonic()
        registry = monitor.registry
        self._parked = Gauge("fairwatt_parked_periods", "Periods that wait for a price", registry=registry)
        self._rejected = Gauge("fairwatt_rejected_items", "Items ever rejected, by any service", registry=registry)
        silence = Gauge("fairwatt_clock_silence_seconds", "Time since the clock last moved", registry=registry)
        silence.set_function(self._silence)
        self._settle = Histogram(
            "fairwatt_settle_seconds",
            "Time from a period's metering deadline to its payments being in the ledger",
            buckets=SETTLE_BUCKETS,
            registry=registry,
        )
        monitor.probes += [self._refresh, office.settings]

    def health(self) -> list[ServiceHealth]:
        if not self._monitor.hears_kafka:
            return [ServiceHealth("kafka", False, detail="does not answer")]
        return [ServiceHealth("kafka", True), self._clock(), *map(self._service, self._services)]

    def timed(self, reader: Reader) -> Reader:
        def consume(records: Sequence[Record]) -> None:
            reader.consume(records)
            for (period,) in self._office.query(_SETTLED, records[0].offset):
                seconds = self._office.now() - self._office.calendar().deadline_of(period)
                self._settle.observe(max(seconds, 0) / self._office.serving.clock_speed)

        return reader._replace(consume=consume) if reader.topic is PAYMENTS else reader

    def _clock(self) -> ServiceHealth:
        problems = []
        now = int(time.time())
        if self._silence() >= SILENT_SECONDS:
            problems.append(f"silent for {self._silence():,.0f} s")
        if self._office.serving.clock_speed == 1 and self._tick and abs(now - self._tick) > DOWNTIME_SECONDS:
            problems.append(describe_doubt(believed=self._tick, system=now))
        return ServiceHealth("clock", not problems, detail="; ".join(problems))

    def _service(self, name: str) -> ServiceHealth:
        standing = self._monitor.standing
        readers = self._services[name]
        lag = sum(records for (reader, _, _), records in standing.lag.items() if reader in readers)
        detail = "far behind" if lag > BEHIND_RECORDS else ""
        if not standing.present.issuperset(readers):
            detail = "no worker is running"
        return ServiceHealth(name, not detail, lag, detail)

    def _refresh(self) -> None:
        parked, rejected = self._office.query(_COUNTS)[0]
        self._parked.set(parked)
        self._rejected.set(rejected)
        if (tick := self._office.last_tick()) != self._tick:
            self._tick = tick
            self._ticked_at = time.monotonic()

    def _silence(self) -> float:
        return time.monotonic() - self._ticked_at
