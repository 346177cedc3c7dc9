"""Keeps processes running: whatever dies is started again, unless it stopped because the books are wrong."""

import os
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from fairwatt.errors import EXIT_BOOKS, BooksError
from fairwatt.runtime.config import Deployment
from fairwatt_cli.stack.process import Process

RESTART_SECONDS = 1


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
    def __init__(self) -> None:
        self.processes: list[Process] = []
        self._started_at: dict[Process, float] = {}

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
        """Call it often. Returns the processes that it started again."""
        restarted = []
        for process in self.processes:
            if process.exit_code == EXIT_BOOKS:
                raise BooksError(f"{process.name} stopped: {process.last_words()}")
            if process.exit_code is not None and time.monotonic() > self._started_at[process] + RESTART_SECONDS:
                self._start(process)
                restarted.append(process)
        return restarted

    def stop(self) -> None:
        for process in self.processes:
            process.send(signal.SIGTERM)
        while self.processes:
            self.processes.pop().stop()

    def _start(self, process: Process) -> None:
        self._started_at[process] = time.monotonic()
        process.start()
