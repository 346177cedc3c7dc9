"""What can be known of the container files without a Docker engine."""

import os
import shutil
import subprocess
from ipaddress import ip_network
from pathlib import Path

import yaml

from fairwatt.runtime.edge.connections import Connections
from fairwatt_app.operations.worker import ALL_SERVICES
from tests.support.containers import IMAGE
from tests.support.machine import lacking

ROOT = Path(__file__).parents[2]


def compose():
    """The docker client answers even without Compose, so Compose itself is asked."""
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]) and run([*command, "version"]).returncode == 0:
            return command
    return lacking("Docker Compose does not answer")


def run(command, **variables):
    environment = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ} | variables
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def config(tmp_path, *options, **variables):
    (tmp_path / "empty").touch()
    command = [*compose(), "--env-file", tmp_path / "empty", "config", *options]
    return run(command, **variables)


def test_compose_runs_every_service(tmp_path):
    listed = config(tmp_path, "--services", REDIS_PASSWORD="x")
    assert set(listed.stdout.split()) - {"tools"} == {*ALL_SERVICES, "kafka", "redis"}, listed.stderr


def test_the_back_office_gets_every_connection_from_the_env_file():
    given = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["back-office"]["environment"]
    names = [f"FAIRWATT_{name.upper()}" for name in Connections.model_fields]
    assert {name: given.get(name) for name in names} == {name: f"${{{name}:-}}" for name in names}


def test_compose_has_no_default_password(tmp_path):
    refused = config(tmp_path)
    assert refused.returncode != 0
    assert "REDIS_PASSWORD" in refused.stderr


def test_the_image_is_built_once_and_a_proxy_on_the_host_is_trusted(tmp_path):
    resolved = yaml.safe_load(config(tmp_path, REDIS_PASSWORD="x").stdout)
    services = resolved["services"]
    (builder,) = (service for service in services.values() if "build" in service)
    assert {services[name]["image"] for name in ALL_SERVICES} == {builder["image"]}
    assert services["kafka"]["image"] == IMAGE
    gateway = ip_network(resolved["networks"]["default"]["ipam"]["config"][0]["subnet"])[1]
    assert services["back-office"]["environment"]["FAIRWATT_TRUSTED_PROXIES"] == str(gateway)
