"""The services of a running pilot: starting them, and starting again whatever dies."""

import json
import shlex
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import httpx

from fairwatt.errors import DependencyError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.system_time import COMMAND
from fairwatt.settings import Settings
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.connecting import connections_of
from fairwatt_app.operations.pilot.servers import worker_variables
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from fairwatt_app.operations.stack.process import LOOPBACK, Process, free_port
from fairwatt_app.operations.stack.supervisor import Supervisor, worker
from fairwatt_app.operations.wiring import BACK_OFFICE
from fairwatt_app.operations.worker import CLOCK

FAILED_STARTS = 3


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run a pilot. An option that is None keeps its value from the last start."""

    port: int
    host: str = LOOPBACK
    kafka_port: int | None = None
    partitions: int | None = None
    first_day: date | None = None
    speed: float | None = None
    shows_token: bool = True
    notify: Notify = ignore


class Running:
    """The servers are up and the cooperative is founded. `start` adds the services."""

    def __init__(
        self,
        state_folder: StateFolder,
        record: Record,
        deployment: Deployment,
        options: Options,
        servers: Supervisor,
        workers: Supervisor,
    ) -> None:
        self.record, self.deployment = record, deployment
        self._state_folder, self._options = state_folder, options
        self._servers, self._workers = servers, workers
        self._addresses: dict[str, str] = {}
        self._restarts: Counter[Process] = Counter()
        self._http = httpx.Client(trust_env=False, timeout=5, headers={"Connection": "close"})
        self._doubts_time = False
        self.connections = connections_of(state_folder.folder)

    @property
    def url(self) -> str:
        return f"http://{_authority(self._options.host, self._options.port)}"

    def start(self, *services: str) -> None:
        """Starts the services, and returns when all of them are ready."""
        for service in services:
            host, port = (self._options.host, self._options.port) if service == BACK_OFFICE else self._unused()
            own = {"FAIRWATT_HOST": host, "FAIRWATT_HTTP_PORT": str(port)}
            variables = worker_variables(self.deployment, self.record) | own
            variables |= self.connections.environment() if service == BACK_OFFICE else {}
            self._workers.add(worker(service, 1, self.deployment, self._state_folder.logs, variables))
            self._addresses[service] = _authority(host, port)
        targets = [{"targets": [address], "labels": {"service": name}} for name, address in self._addresses.items()]
        (self._state_folder.state / "targets.json").write_text(json.dumps(targets, indent=2))
        for service in services:
            self._wait_for(service)

    def check(self) -> None:
        """Restarts every process that has died. Call it often."""
        for supervisor in (self._servers, self._workers):
            try:
                for process in supervisor.check():
                    self._restarts[process] += 1
                    self._options.notify(f"{process.name} stopped and was started again; see {process.log_file}")
            except DependencyError as error:
                self._options.notify(str(error))

    def check_time(self) -> None:
        """Tells the operator when the clock begins to doubt the system's time, and when it stops."""
        if (problem := self._problem(CLOCK)) is None:
            return
        if (doubts := COMMAND in problem) != self._doubts_time:
            advice = f"Warning: {problem.replace('FOLDER', shlex.quote(str(self._state_folder.folder)))}."
            self._options.notify(advice if doubts else "The clock follows this machine's time again.")
        self._doubts_time = doubts

    def office_trouble(self) -> str:
        problem = self._problem(BACK_OFFICE)
        return f"it does not answer; see {self._state_folder.logs}" if problem is None else problem

    def settings(self) -> Settings:
        """Those that the founding or `fairwatt amend` last took in."""
        return (self._state_folder.record() or self.record).settings or Settings()

    def _problem(self, service: str) -> str | None:
        """Why a service is not ready. It is empty if the service is ready, and None if it does not answer."""
        with suppress(httpx.TransportError):
            response = self._http.get(f"http://{self._addresses[service]}/ready")
            return "" if response.is_success else str(response.json()["status"])
        return None

    def _wait_for(self, service: str) -> None:
        """A clock that doubts the time waits for the operator, who needs the rest of the pilot meanwhile."""
        while (problem := self._problem(service)) != "" and COMMAND not in (problem or ""):
            time.sleep(0.2)
            self.check()
            for process, count in self._restarts.items():
                if count >= FAILED_STARTS:
                    raise DependencyError(f"{process.name} does not start. Its log ends: {process.last_words()}")

    def _unused(self) -> tuple[str, int]:
        taken = {*self._addresses.values(), _authority(LOOPBACK, self._options.port)}
        while _authority(LOOPBACK, port := free_port()) in taken:
            pass
        return LOOPBACK, port


def _authority(host: str, port: int) -> str:
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
