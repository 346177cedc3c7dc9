"""Starts the second process of a long replay, and writes to it. It is quick to import, so as to start it early."""

import os
import pickle
import signal
import subprocess
import sys
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from fairwatt.errors import DependencyError

LONG_REPLAY_BYTES = 1_000_000  # With fewer bytes of files, a replay is over before a second process has started.
BYTES_AHEAD = 8_000_000  # How far this process may get ahead of the second, beyond one message.


def is_worth_starting(folder: Path) -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        size = sum(path.stat().st_size for path in folder.iterdir() if path.is_file())
    except OSError:  # Reading the folder will say what is wrong with it.
        return False
    return bool(sys.executable) and cores > 1 and size >= LONG_REPLAY_BYTES


def start_if_worthwhile(folder: Path) -> "SecondProcess | None":
    """None also if it cannot be started, since one process gives the same results."""
    with suppress(OSError):
        return SecondProcess() if is_worth_starting(folder) else None
    return None


class SecondProcess:
    """It runs `later_services`, which reads pickled messages until one is None. An error comes back on its own pipe."""

    def __init__(self) -> None:
        reading, writing = os.pipe()
        self._errors = os.fdopen(reading, "rb")
        with os.fdopen(writing, "wb"):
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "fairwatt_app.replay.later_services", str(writing)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[writing],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C reaches only this process, which then ends that one.
            )
        self._writer = ThreadPoolExecutor(1)
        self._unwritten: deque[tuple[Future[None], int]] = deque()

    def send(self, message: object) -> None:
        """Raises whatever has stopped the second process, if it has stopped."""
        while self._unwritten and (self._unwritten[0][0].done() or self._unwritten_bytes() > BYTES_AHEAD):
            if self._unwritten.popleft()[0].exception():
                self.finish()
        data = pickle.dumps(message)
        self._unwritten.append((self._writer.submit(self._write, data), len(data)))

    def finish(self) -> None:
        """Waits for it to end, and raises whatever stopped it."""
        self._writer.submit(self._write, pickle.dumps(None)).exception()
        if error := self._errors.read():
            raise pickle.loads(error)
        if code := self._child.wait():
            cause = "; it may have run out of memory" if code == -signal.SIGKILL else ""
            raise DependencyError(f"the replay's second process ended with code {code}{cause}")

    def close(self) -> None:
        """It may be called again."""
        self._child.kill()
        self._child.wait()
        self._writer.shutdown(cancel_futures=True)
        self._errors.close()
        if self._child.stdin:
            with suppress(BrokenPipeError):
                self._child.stdin.close()

    def _unwritten_bytes(self) -> int:
        return sum(size for _, size in self._unwritten)

    def _write(self, data: bytes) -> None:
        if pipe := self._child.stdin:
            pipe.write(data)
            pipe.flush()
