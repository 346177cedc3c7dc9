"""Starts the second process of a long replay, and writes to it. It is quick to import, so as to start it early."""

import os
import pickle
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


class SecondProcess:
    """It runs `later_services`, which reads pickled messages until one is None, and writes only a pickled error."""

    def __init__(self) -> None:
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "fairwatt_app.replay.later_services"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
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
        error, _ = self._child.communicate()
        if error:
            raise pickle.loads(error)
        if code := self._child.returncode:
            raise DependencyError(f"the replay's second process ended with code {code}; it may have run out of memory")

    def close(self) -> None:
        self._child.kill()
        self._writer.shutdown(cancel_futures=True)
        with suppress(BrokenPipeError):
            self._child.__exit__(None, None, None)
        self._child.wait()

    def _unwritten_bytes(self) -> int:
        return sum(size for _, size in self._unwritten)

    def _write(self, data: bytes) -> None:
        if pipe := self._child.stdin:
            pipe.write(data)
            pipe.flush()
