"""One worker of one service, on Kafka. Without FAIRWATT_HTTP_PORT it serves nothing, as in a replay."""

import logging
import signal
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing

from fairwatt.errors import EXIT_BOOKS, BooksError, DependencyError, InputError
from fairwatt.runtime.allocator import keep_freed_memory
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.edge.pace import Pace
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import Reader, machines, sink_feeders
from fairwatt.runtime.full_disk import full_disk_reported
from fairwatt.runtime.monitoring.lag import KafkaInspector, Share
from fairwatt.runtime.monitoring.logs import log_as_json
from fairwatt.runtime.monitoring.monitor import Monitor, shares_of
from fairwatt.runtime.monitoring.rejections import CountingLog
from fairwatt.runtime.monitoring.server import serving_probes
from fairwatt.runtime.serving import Serving
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.upgrade import adopt_newest_rules
from fairwatt_app.operations.wiring import BACK_OFFICE, HANDLERS, MEMBERSHIP, SERVICES
from fairwatt_services.clock.recall import time_now

CLOCK = "clock"
ALL_SERVICES = (CLOCK, *SERVICES, BACK_OFFICE)

logger = logging.getLogger(__name__)


def run_service(service: str, deployment: Deployment) -> None:
    if service not in ALL_SERVICES:
        raise InputError(f"there is no service '{service}'; choose one of {', '.join(ALL_SERVICES)}")
    serving = Serving.from_environment()
    log_as_json(service)
    keep_freed_memory()
    try:
        with full_disk_reported(), ExitStack() as stack:
            _Worker(deployment, serving, stack).run(service)
    except (BooksError, DependencyError, InputError) as error:
        logger.critical("%s", error)
        raise SystemExit(EXIT_BOOKS if isinstance(error, BooksError) else 1) from None


class _Worker:
    def __init__(self, deployment: Deployment, serving: Serving, stack: ExitStack) -> None:
        self._deployment, self._serving, self._stack = deployment, serving, stack
        self._log = stack.enter_context(closing(CountingLog(deployment)))

    def run(self, service: str) -> None:
        self._log.create_topics()
        if service == CLOCK:
            self._run_clock()
            return
        from fairwatt.runtime.engines.faust_worker import run_worker

        if service == MEMBERSHIP and self._serving.adopt_rules:
            self._adopt_rules()
        readers = self._back_office() if service == BACK_OFFICE else self._handlers(service)
        run_worker(readers, self._deployment, self._log)

    def _adopt_rules(self) -> None:
        if now := time_now(self._log, speed=self._serving.clock_speed):
            adopt_newest_rules(self._log, now=now)

    def _run_clock(self) -> None:
        from fairwatt_services.clock.running import run_clock

        stop = threading.Event()
        caught_up = threading.Event()
        monitor = self._monitor([])
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
        monitor.conditions["waiting for the founding, or catching up"] = caught_up.is_set
        self._serve_probes(monitor)
        speed = self._serving.clock_speed
        pace = Pace(self._deployment.data_dir)
        run_clock(self._log, speed=speed, stop=stop, caught_up=caught_up, doubt=monitor.object_to_readiness, pace=pace)

    def _handlers(self, service: str) -> list[Reader]:
        client = connect(self._deployment.redis_url.get_secret_value())
        log = self._log
        readers = [r for spec in SERVICES[service] for r in machines(spec, log, log, client, self._deployment.prefix)]
        monitor = self._monitor(readers)
        monitor.probes.append(client.ping)
        log.report_to(monitor.registry)
        self._serve_probes(monitor)
        return [monitor.watched(reader) for reader in readers]

    def _back_office(self) -> list[Reader]:
        from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger

        self._deployment.data_dir.mkdir(parents=True, exist_ok=True)
        ledger = self._stack.enter_context(Ledger(self._deployment.data_dir / FILE_NAME))
        readers = sink_feeders(ledger, self._log)
        # A restored or new ledger must know of every revoked token and closed month before anyone is served.
        for reader in readers:
            reader.catch_up(self._log)
        if self._serving.http_port is None:
            return readers
        from fairwatt.runtime.edge.connections import Connections
        from fairwatt_app.operations.edge import Edge, running_edge
        from fairwatt_services.back_office.office import Office
        from fairwatt_services.back_office.server import serving_office
        from fairwatt_services.back_office.server.watch import Watch

        log = self._stack.enter_context(closing(KafkaLog(self._deployment)))
        office: Office = Office(
            ledger,
            log,
            serving=self._serving,
            health=lambda: [*watch.health(), *edge.health()],
        )
        monitor = self._monitor(readers, self._handlers_shares())
        names = {service: [spec.name for spec in specs] for service, specs in SERVICES.items()}
        watch: Watch = Watch(office, monitor, {**names, BACK_OFFICE: [ledger.name]})
        connections = Connections.from_environment()
        edge: Edge = self._stack.enter_context(running_edge(office, connections, self._deployment.data_dir))
        if self._serving.clock_speed > 1:  # A fast clock starts once all is ready, and would outrun the first forecast.
            monitor.conditions["waiting for the first forecasts and prices"] = edge.has_started
        self._stack.enter_context(serving_office(office, self._serving.http_port, monitor))
        monitor.start()
        return [monitor.watched(watch.timed(reader)) for reader in readers]

    def _handlers_shares(self) -> list[Share]:
        counts = {spec: spec.topic.partition_count(self._deployment.partitions) for spec in HANDLERS}
        return [(spec.name, spec.topic.name, number) for spec, count in counts.items() for number in range(count)]

    def _monitor(self, readers: Sequence[Reader], others: Sequence[Share] = ()) -> Monitor:
        inspector = KafkaInspector(self._deployment)
        shares = [*shares_of(readers), *others]
        return Monitor(lambda: inspector.standing(shares), {reader.name for reader in readers})

    def _serve_probes(self, monitor: Monitor) -> None:
        if self._serving.http_port is not None:
            self._stack.enter_context(serving_probes(monitor, self._serving.host, self._serving.http_port))
            monitor.start()
