"""`fairwatt up`: every process of a cooperative on one machine, kept running."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.monitoring.server import listen
from fairwatt.runtime.serving import Serving
from fairwatt_app.operations.pilot.amending import edits_since
from fairwatt_app.operations.pilot.connecting import Lookout, connections_of, lacking_connections
from fairwatt_app.operations.pilot.founding import Plan, describe_start, found, plan_founding, registers_digest
from fairwatt_app.operations.pilot.servers import deployment_of, start_servers
from fairwatt_app.operations.pilot.services import Options, Running
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from fairwatt_app.operations.stack.process import LOOPBACK, free_port
from fairwatt_app.operations.stack.supervisor import Supervisor
from fairwatt_app.operations.worker import ALL_SERVICES, CLOCK
from fairwatt_services.clock.recall import last_tick

DEFAULT_KAFKA_PORT = 9092
DEFAULT_PARTITIONS = 2
TURNS_PER_TIME_CHECK = 20


def run_pilot(folder: Path, options: Options) -> None:
    """Runs the cooperative until it is interrupted."""
    with suppress(KeyboardInterrupt), pilot_servers(folder, options) as pilot:
        # A real clock closes the gates that it missed at once. A fast one would run away from the services.
        if pilot.record.speed == 1:
            pilot.start(*ALL_SERVICES)
        else:
            pilot.start(*set(ALL_SERVICES) - {CLOCK})
            pilot.start(CLOCK)
        Lookout(pilot.connections, pilot.settings).keep_watch(pilot.office_trouble)
        for line in _welcome(folder, pilot):
            options.notify(line)
        for turn in count():
            if turn % TURNS_PER_TIME_CHECK == 0:
                pilot.check_time()
            time.sleep(0.25)
            pilot.check()


def _welcome(folder: Path, pilot: Running) -> Iterator[str]:
    yield f"Fairwatt is running at {pilot.url}, with the API's reference at {pilot.url}/docs"
    yield f"Kafka is at {pilot.deployment.kafka}. For a new operator's token, run `fairwatt token {folder}`."
    if Serving.from_environment().members_send_readings:
        yield "Members may send the readings that they are paid for; FAIRWATT_MEMBERS_SEND_READINGS=false stops that."
    yield from lacking_connections(pilot.settings(), pilot.connections)
    yield "Stop it with Ctrl-C; nothing is lost."


@contextmanager
def pilot_servers(folder: Path, options: Options) -> Iterator[Running]:
    """Starts Kafka and Redis, and founds the cooperative if it is new. Every possible check comes first."""
    state_folder = StateFolder(folder)
    Serving.from_environment()
    connections_of(folder)
    plan = _plan(state_folder, options)
    with ExitStack() as stack:
        if not stack.enter_context(state_folder.owned()):
            raise InputError(f"{folder}: this pilot is already running, or another command has it open")
        record = _record(state_folder.record(), options)
        for host, port in ((options.host, options.port), (LOOPBACK, record.kafka_port)):
            listen(host, port).close()
        for advice in edits_since(folder, record):
            options.notify(advice)
        options.notify(f"Starting, with data and logs in {state_folder.state}")
        servers, workers = stack.enter_context(Supervisor()), stack.enter_context(Supervisor())
        state_folder.save(record)
        addresses = start_servers(state_folder, record, servers, kafka_port=record.kafka_port, notify=options.notify)
        deployment = deployment_of(state_folder, record, addresses)
        if (token := _found_once(state_folder, record, deployment, plan)) and plan and options.shows_token:
            options.notify(describe_start(plan, token))
        state_folder.announce(addresses)
        yield Running(state_folder, record, deployment, options, servers, workers)


def _plan(state_folder: StateFolder, options: Options) -> Plan | None:
    record = state_folder.record()
    if record and record.settings:
        return None
    return plan_founding(state_folder.folder, first_day=options.first_day, is_trial=(options.speed or 1) > 1)


def _record(before: Record | None, options: Options) -> Record:
    if before is None or before.settings is None:
        partitions = before.partitions if before else options.partitions or DEFAULT_PARTITIONS
        before = Record(partitions=partitions, kafka_port=options.kafka_port or _kafka_port(), speed=options.speed or 1)
    if options.partitions not in (None, before.partitions):
        raise InputError(f"--partitions: this pilot was made with {before.partitions}, and that cannot change")
    if options.speed and (options.speed > 1) != (before.speed > 1):
        kind = "is a trial on a fast clock" if before.speed > 1 else "keeps real time"
        raise InputError(f"--speed: this pilot {kind}, and that cannot change; use another folder")
    chosen = {"kafka_port": options.kafka_port or before.kafka_port, "speed": options.speed or before.speed}
    if chosen["kafka_port"] == options.port:
        raise InputError(f"--port {options.port} is Kafka's; choose another")
    return before.model_copy(update=chosen)


def _found_once(state_folder: StateFolder, record: Record, deployment: Deployment, plan: Plan | None) -> str | None:
    """The first operator's token, if this start founded the cooperative."""
    with closing(KafkaLog(deployment)) as log:
        log.create_topics()
        is_founded = last_tick(log) is not None
        token = found(log, plan) if plan and not is_founded else None
    if plan:
        record.settings = plan.folder.settings
        record.registers = registers_digest(state_folder.folder)
        state_folder.save(record)
    elif not is_founded:
        raise InputError(f"{state_folder.state / 'kafka'} has lost the cooperative's record; restore it from a backup")
    return token


def _kafka_port() -> int:
    try:
        listen(LOOPBACK, DEFAULT_KAFKA_PORT).close()
    except InputError:
        return free_port()
    return DEFAULT_KAFKA_PORT
