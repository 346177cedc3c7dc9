"""A child process that writes to a log file, and does not outlive its parent."""

import os
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from fairwatt.errors import DependencyError

LOOPBACK = "127.0.0.1"
MAX_LOG_BYTES = 20_000_000


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        port: int = probe.getsockname()[1]
    return port


class Process:
    """A child process that can be restarted. On Linux it is killed when the thread that started it ends."""

    def __init__(self, name: str, command: Sequence[str], log_file: Path, env: Mapping[str, str] | None = None) -> None:
        self.name, self.log_file = name, log_file
        self._command = list(command)
        self._env = env
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def exit_code(self) -> int | None:
        """The exit code, which is None while the process runs and before it has been started."""
        return self._child.poll() if self._child else None

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child and self._child.poll() is None else None

    def start(self) -> None:
        self.log_file.parent.mkdir(parents=True, exist_ok=True)
        if self.log_file.exists() and self.log_file.stat().st_size > MAX_LOG_BYTES:
            self.log_file.replace(self.log_file.with_suffix(".old"))
        tether = ["setpriv", "--pdeathsig", "KILL", "--"] if shutil.which("setpriv") else []
        with self.log_file.open("ab") as log:
            self._child = subprocess.Popen(
                [*tether, *self._command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._env,
                start_new_session=True,  # Ctrl-C reaches only the parent, which stops its children in order.
            )

    @contextmanager
    def throwaway(self) -> Iterator[Self]:
        """Starts it, and kills it at the end, since nothing that it holds is wanted."""
        try:
            self.start()
            yield self
        finally:
            self.stop(seconds=0)

    def wait_until(self, is_ready: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not is_ready():
            if self.exit_code is not None or time.monotonic() > deadline:
                self.stop(seconds=0)
                raise DependencyError(f"{self.name} did not start. Its log ends: {self.last_words()}")
            time.sleep(0.02)

    def send(self, number: signal.Signals) -> None:
        if pid := self.pid:
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def stop(self, seconds: float = 15) -> None:
        """Asks it to stop, and kills it if it has not done so in time."""
        if self._child is None:
            return
        self.send(signal.SIGTERM if seconds else signal.SIGKILL)
        try:
            self._child.wait(seconds or None)
        except subprocess.TimeoutExpired:
            self.stop(seconds=0)

    def last_words(self) -> str:
        return "\n".join(self.log_file.read_text(errors="replace").splitlines()[-3:])
