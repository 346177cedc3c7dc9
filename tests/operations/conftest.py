import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest

from fairwatt.client import Client
from fairwatt.errors import DependencyError
from fairwatt_app.operations.stack.process import free_port
from tests.support.machine import need_local_kafka

PATIENCE_SECONDS = 240


def until(condition):
    """Its first true value. A server that is away counts as not yet."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(DependencyError):
            if value := condition():
                return value
        time.sleep(0.1)
    raise TimeoutError(f"still false after {PATIENCE_SECONDS} s")


class Up:
    """`fairwatt up` in a process of its own."""

    until = staticmethod(until)

    def __init__(self, folder, *options, output):
        self.url, self._output = f"http://127.0.0.1:{(port := free_port())}", output
        command = [sys.executable, "-m", "fairwatt_cli", "up", folder, "--port", port, *options]
        with output.open("w") as file:
            self.process = subprocess.Popen(map(str, command), stdout=file, stderr=file)

    @property
    def printed(self):
        return self._output.read_text()

    def wait(self):
        until(lambda: "Ctrl-C" in self.printed or self.process.poll() is not None)
        assert self.process.poll() is None, self.printed
        self.kafka = re.search(r"Kafka is at (\S+)\.", self.printed)[1]
        self.tokens = re.findall(r"fw_\w+", self.printed)
        return self

    def client(self, token):
        return Client(self.url, token)

    def child(self, word):
        """The one that it started with this word in its command."""
        children = psutil.Process(self.process.pid).children()
        commands = {child: " ".join(child.as_dict(["cmdline"])["cmdline"] or []) for child in children}
        (found,) = (child for child, command in commands.items() if word in re.split("[ /]", command))
        return found

    @contextmanager
    def time_standing_still(self):
        (clock := self.child("clock")).suspend()
        try:
            yield
        finally:
            clock.resume()

    def stop(self):
        children = psutil.Process(self.process.pid).children()
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(PATIENCE_SECONDS)
        assert not any(child.is_running() for child in children)

    def close(self):
        if self.process.poll() is None:
            for child in psutil.Process(self.process.pid).children():
                child.kill()
            self.process.kill()
            self.process.wait()


@pytest.fixture
def up(tmp_path):
    need_local_kafka()
    with ExitStack() as stack:
        outputs = (tmp_path / f"up-{number}.txt" for number in range(10))
        yield lambda *arguments: stack.enter_context(closing(Up(*arguments, output=next(outputs)))).wait()
