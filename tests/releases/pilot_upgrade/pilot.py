"""`fairwatt up` from a given install, with a clock that runs only when it is told to."""

import json
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import psutil

from fairwatt.errors import DependencyError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.stack.process import free_port
from fairwatt_app.replay.kafka_engine import reader_places
from fairwatt_services.clock.recall import last_tick

PATIENCE_SECONDS = 300
PARTITIONS = 2
T = TypeVar("T")


def until(condition: Callable[[], T], what: str) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(DependencyError):
            if value := condition():
                return value
        time.sleep(0.1)
    raise TimeoutError(f"waited {PATIENCE_SECONDS} s for {what}")


class Install:
    def __init__(self, python: Path) -> None:
        self._fairwatt = python.with_name("fairwatt")
        self._variables = {k: v for k, v in os.environ.items() if not k.startswith(("FAIRWATT_", "PYTHONPATH"))}

    def run(self, *arguments: object) -> str:
        command = [self._fairwatt, *map(str, arguments)]
        return subprocess.run(command, env=self._variables, stdout=subprocess.PIPE, text=True, check=True).stdout

    @contextmanager
    def up(self, folder: Path, *options: object) -> Iterator["Pilot"]:
        """Whatever is still running at the end is killed."""
        port, output = free_port(), folder.with_suffix(".txt")
        command = [self._fairwatt, *map(str, ("up", folder, "--port", port, *options))]
        with output.open("w") as file:
            process = subprocess.Popen(command, env=self._variables, stdout=file, stderr=file)
        try:
            until(lambda: "Ctrl-C" in output.read_text() or process.poll() is not None, "the pilot to start")
            if process.poll() is not None:
                raise RuntimeError(f"the pilot did not start:\n{output.read_text()}")
            with closing(Pilot(process, folder, port, output)) as pilot:
                yield pilot
        finally:
            _kill_tree(process)


class Pilot:
    def __init__(self, process: subprocess.Popen, folder: Path, port: int, output: Path) -> None:
        self._process, self._output, self.url = process, output, f"http://127.0.0.1:{port}"
        self._clock = self.worker("clock")
        self._clock.suspend()
        self._addresses = json.loads((folder / "state/running.json").read_text())
        self._log = KafkaLog(Deployment(kafka=self._addresses["kafka"], partitions=PARTITIONS, prefix="fairwatt"))

    @property
    def first_token(self) -> str:
        return re.search(r"fw_\w+", self._output.read_text())[0]

    @property
    def restarts(self) -> list[str]:
        return [line for line in self._output.read_text().splitlines() if "was started again" in line]

    def worker(self, service: str) -> psutil.Process:
        (found,) = (each for each in psutil.Process(self._process.pid).children() if service in each.cmdline())
        return found

    def run_clock_to(self, instant: int) -> None:
        """It may run a little further."""
        self._clock.resume()
        until(lambda: last_tick(self._log) >= instant, "the clock")
        self._clock.suspend()

    def tick(self) -> None:
        self.run_clock_to(last_tick(self._log) + 3600)

    def unread_records(self) -> int:
        """Readers that have committed nothing are left out, since an older install may not have them."""
        every = self._log.commits(reader_places(PARTITIONS))
        started = {(reader, topic) for (reader, topic, _), offset in every.items() if offset}
        commits = {place: offset for place, offset in every.items() if place[:2] in started}
        ends = self._log.ends({(topic, partition) for _, topic, partition in commits})
        return sum(ends[topic, partition] - offset for (_, topic, partition), offset in commits.items())

    def wait_until_idle(self) -> None:
        until(lambda: not self.unread_records(), "the services to catch up")

    def lose_redis(self) -> None:
        with connect(self._addresses["redis_url"]) as client:
            client.flushall()

    def stop(self) -> None:
        self._clock.resume()
        self._process.send_signal(signal.SIGTERM)
        self._process.wait(PATIENCE_SECONDS)

    def kill(self) -> None:
        _kill_tree(self._process)

    def close(self) -> None:
        self._log.close()


def _kill_tree(process: subprocess.Popen) -> None:
    if process.poll() is not None:
        return
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.kill()
    process.wait()
    until(lambda: not any(map(_is_alive, children)), "the killed processes to end")


def _is_alive(process: psutil.Process) -> bool:
    """A process whose first thread has ended holds its ports and locks until the others have too."""
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    return False
