import itertools
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from fairwatt.errors import DependencyError
from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.redis_server import LocalRedis
from fairwatt_cli.main import main
from tests.support.containers import kafka_container
from tests.support.cooperative import Cooperative
from tests.support.machine import lacking
from tests.support.world import World

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell that is set up for a real deployment must not steer a test to it, or through a proxy.
for name in [name for name in os.environ if name.startswith("FAIRWATT_") and name != "FAIRWATT_REAL_DATA"]:
    del os.environ[name]
os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, [os.environ.get("no_proxy"), "127.0.0.1"]))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which the project does not ship."""
    folder = os.environ.get("FAIRWATT_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FAIRWATT_REAL_DATA does not name a folder")
    return Path(folder)


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """A real server: Redis itself where it is installed, and otherwise the bundled Valkey."""
    installed = shutil.which("redis-server")
    server = LocalRedis(tmp_path_factory.mktemp("redis"), binary=installed and Path(installed))
    server.start()
    yield server.url
    server.stop(seconds=0)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """The address of a real broker. Tests share it, so each uses a prefix of its own."""
    if _docker_runs():
        with kafka_container() as address:
            yield address
        return
    try:
        broker = LocalKafka(tmp_path_factory.mktemp("kafka"))
    except DependencyError as error:
        lacking(f"no Docker engine runs, and {error}")
    broker.start()
    yield broker.address
    broker.stop(seconds=0)


def _docker_runs():
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=30).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@pytest.fixture
def world(redis_url, tmp_path):
    """Makes in-process deployments; see `tests.support.world.World`."""
    with ExitStack() as stack:
        folders = (tmp_path / f"world-{number}" for number in itertools.count())
        yield lambda **options: stack.enter_context(closing(World(redis_url, next(folders), **options)))


@pytest.fixture
def cooperative(world):
    """Founds cooperatives; see `tests.support.cooperative.Cooperative`."""
    return lambda members, partitions=1, **settings: Cooperative(world(partitions=partitions), members, settings)


@pytest.fixture
def fairwatt(capsys, monkeypatch):
    """Runs the command in this process, and returns its exit code and everything it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fairwatt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        code, printed = stopped.value.code, capsys.readouterr()
        message = code if isinstance(code, str) else ""
        return Result(1 if message else code or 0, printed.out + printed.err + message)

    return run


class Result(NamedTuple):
    code: int
    output: str
