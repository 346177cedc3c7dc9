"""Keeps processes running: whatever dies is started again, unless it stopped because the books are wrong."""

import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from fairwatt.errors import EXIT_BOOKS, EXIT_DEFECT, BooksError
from fairwatt.runtime.config import Deployment
from fairwatt_app.operations.stack.process import Process

RESTART_SECONDS = 1
SHORT_LIFE_SECONDS = 20


def worker(
    service: str, number: int, deployment: Deployment, logs: Path, env: Mapping[str, str] | None = None
) -> Process:
    name = f"{service}-{number}"
    single_threaded = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    variables = {
        **os.environ,
        **single_threaded,
        **deployment.environment(),
        "FAIRWATT_WORKER_ID": name,
        **(env or {}),
    }
    return Process(name, [sys.executable, "-P", "-m", "fairwatt_cli", "run", service], logs / f"{name}.log", variables)


class Supervisor:
    def __init__(self, *, most_defects: int | None = None) -> None:
        """It gives up on a process that meets more unforeseen errors than `most_defects`; by default never."""
        self.processes: list[Process] = []
        self._most_defects = most_defects
        self._started_at: dict[Process, float] = {}
        self._short_lives: Counter[Process] = Counter()
        self._defects: Counter[Process] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def add(self, process: Process) -> None:
        self.processes.append(process)
        self._start(process)

    def remove(self, process: Process) -> None:
        self.processes.remove(process)
        process.stop()

    def check(self) -> list[Process]:
        """Restarts the processes that have died, and returns them. Call it often."""
        restarted = []
        for process in self.processes:
            if process.exit_code == EXIT_BOOKS:
                raise BooksError(f"{process.name} stopped: {process.last_words()}")
            if process.exit_code is not None and self._is_due(process):
                self._restart(process)
                restarted.append(process)
        return restarted

    def stop(self) -> None:
        for process in self.processes:
            process.send(signal.SIGTERM)
        while self.processes:
            self.processes.pop().stop()

    def _is_due(self, process: Process) -> bool:
        """A process that keeps failing soon after its start waits longer each time, to spare the processor."""
        seconds = min(RESTART_SECONDS * 2 ** min(self._short_lives[process], 10), SHORT_LIFE_SECONDS / 2)
        return bool(time.monotonic() > self._started_at[process] + seconds)

    def _restart(self, process: Process) -> None:
        self._defects[process] += process.exit_code == EXIT_DEFECT
        if self._most_defects is not None and self._defects[process] > self._most_defects:
            raise BooksError(f"{process.name} keeps failing: {process.last_words()}")
        is_short = time.monotonic() < self._started_at[process] + SHORT_LIFE_SECONDS
        self._short_lives[process] = self._short_lives[process] + 1 if is_short else 0
        self._start(process)

    def _start(self, process: Process) -> None:
        self._started_at[process] = time.monotonic()
        process.start()
