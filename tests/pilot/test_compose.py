"""What can be known of the container files without a Docker engine."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from fairwatt_cli.worker import ALL_SERVICES

ROOT = Path(__file__).parents[2]


def config(tmp_path, *options, **variables):
    command = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    if not shutil.which(command[0]):
        pytest.skip("Docker Compose is not installed")
    (tmp_path / "empty").touch()
    command += ["--env-file", tmp_path / "empty", "config", *options]
    return subprocess.run(
        command, cwd=ROOT, env={"PATH": os.environ["PATH"], **variables}, capture_output=True, text=True
    )


def test_compose_runs_every_service(tmp_path):
    listed = config(tmp_path, "--services", REDIS_PASSWORD="x")
    assert set(listed.stdout.split()) - {"tools"} == {*ALL_SERVICES, "kafka", "redis"}, listed.stderr


def test_compose_has_no_default_password(tmp_path):
    refused = config(tmp_path)
    assert refused.returncode != 0
    assert "REDIS_PASSWORD" in refused.stderr
