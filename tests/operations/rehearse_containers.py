"""`make rehearse-containers`: runs the Dockerfile's steps and each Compose service's command without an engine.

The image's paths are put under a scratch folder, and every container's address becomes a port on loopback.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import yaml

from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.process import LOOPBACK, Process, free_port
from fairwatt_app.operations.stack.supervisor import Supervisor
from tests.operations.test_compose import ROOT, config

IMAGE_PATHS = re.compile(r"(?<![\w/.:])/(source|opt|data|cooperative|home|var/lib/kafka)\b")


class Image:
    def __init__(self, root):
        self.root, self.folder, self.entrypoint, self.user = root, root, [], None
        self.variables = {"PATH": os.environ["PATH"], "HOME": str(root)}
        for line in (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", " ").splitlines():
            if line and not line.startswith(("#", "FROM", "CMD")):
                step, _, rest = self.inside(line).partition(" ")
                getattr(self, f"_{step.lower()}")(rest)

    def inside(self, text):
        return IMAGE_PATHS.sub(lambda path: f"{self.root}{path[0]}", text)

    def as_user(self, command):
        """Only root can become the image's user."""
        ids = [f"--reuid={self.user}", f"--regid={self.user}", "--clear-groups", "--no-new-privs"]
        return [*(["setpriv", *ids] if os.geteuid() == 0 else []), *map(self.inside, command)]

    def _workdir(self, path):
        (folder := Path(path)).mkdir(parents=True, exist_ok=True)
        self.folder = folder

    def _copy(self, words):
        *sources, target = words.split()
        for source in [] if sources[0].startswith("--from") else sources:  # Both stages share the scratch folder.
            assert f"!{source}" in (ROOT / ".dockerignore").read_text().split(), f".dockerignore hides {source}"
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, self.folder / target)

    def _run(self, command):
        if command.startswith("useradd"):
            for folder in re.findall(rf"{self.root}\S+", command):
                Path(folder).mkdir()
                Path(folder).chmod(0o777)
        else:
            python = shutil.which("python3", path=os.defpath) or sys.executable  # The image's user can read this one.
            subprocess.run(command.replace("python", python, 1), shell=True, check=True, cwd=self.folder)

    def _env(self, pairs):
        self.variables |= dict(pair.replace("$PATH", self.variables["PATH"]).split("=", 1) for pair in pairs.split())

    def _user(self, user):
        self.user = user

    def _entrypoint(self, words):
        self.entrypoint = json.loads(words)


class Rehearsal:
    def __init__(self, scratch, supervisor):
        self._scratch, self._supervisor = scratch, supervisor
        self.services = yaml.safe_load(config(scratch, REDIS_PASSWORD="secret", COMPOSE_PROFILES="tools").stdout)[
            "services"
        ]
        self.image, self._ports = Image(scratch), {port: str(free_port()) for port in ("9092", "9093", "6379")}

    def start_servers(self):
        given = self.services["kafka"]["environment"]
        settings = {name[6:].lower().replace("_", "."): self._local(value) for name, value in given.items()}
        kafka = LocalKafka(self._scratch / "kafka", port=int(self._ports["9092"]), settings=settings)
        kafka._data = Path(settings["log.dirs"])
        self._supervisor.add(kafka)
        redis, port = self.services["redis"], self._ports["6379"]
        command = [*redis["command"], "--bind", LOOPBACK, "--port", port, "--dir", str(self._scratch)]
        check = ["sh", "-c", redis["healthcheck"]["test"][1].replace("redis-cli", f"redis-cli -p {port}")]
        self._start("redis", command, check, os.environ | redis["environment"])

    def start(self, name):
        """Returns the service's port once its health check passes."""
        service, port = self.services[name], free_port()
        variables = self._variables(name) | {"FAIRWATT_HTTP_PORT": str(port)}
        command, check = [*self.image.entrypoint, *service["command"]], service["healthcheck"]["test"][1:]
        self._start(name, self.image.as_user(command), self.image.as_user(check), variables)
        return port

    def tools(self, *words):
        command = self.image.as_user([*self.image.entrypoint, *words])
        return subprocess.run(
            command, env=self._variables("tools"), check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    def _start(self, name, command, check, variables):
        self._supervisor.add(process := Process(name, command, self._scratch / f"{name}.log", variables))
        process.wait_until(lambda: not subprocess.run(check, env=variables, capture_output=True).returncode, 120)
        print(f"{name} is healthy", flush=True)

    def _variables(self, name):
        return self.image.variables | {
            key: self._local(text) for key, text in self.services[name]["environment"].items()
        }

    def _local(self, text):
        text = re.sub(
            r"(kafka|redis|localhost|(?<=//)):(9092|9093|6379)", lambda m: f"{LOOPBACK}:{self._ports[m[2]]}", text
        )
        return self.image.inside(text.replace("0.0.0.0", LOOPBACK))


def main():
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    with tempfile.TemporaryDirectory(prefix="fairwatt-containers-") as name, Supervisor() as supervisor:
        Path(name).chmod(0o755)
        rehearsal = Rehearsal(Path(name), supervisor)
        os.chdir(rehearsal.image.folder)
        rehearsal.start_servers()
        rehearsal.tools("init", "/cooperative")
        token = re.search(r"fw_\w+", rehearsal.tools("found", "/cooperative"))[0]
        workers = [name for name, service in rehearsal.services.items() if service.get("command", [""])[0] == "run"]
        ports = {name: rehearsal.start(name) for name in sorted(workers, key=lambda name: name == "back-office")}
        url = f"http://{LOOPBACK}:{ports['back-office']}/api/v1/cooperative"
        httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False).raise_for_status()
        print(rehearsal.tools("verify"), "The rehearsal passed.", sep="")


if __name__ == "__main__":
    main()
