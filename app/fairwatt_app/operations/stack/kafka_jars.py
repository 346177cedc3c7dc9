"""Apache Kafka's own jars, fetched once by Maven and cached."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from fairwatt.errors import DependencyError
from fairwatt_app.callbacks import Notify, ignore

KAFKA_VERSION = "4.2.1"
ARTIFACTS = (
    ("org.apache.kafka", "kafka_2.13", KAFKA_VERSION),
    ("org.slf4j", "slf4j-api", "1.7.36"),
    *(("org.apache.logging.log4j", f"log4j-{part}", "2.25.5") for part in ("slf4j-impl", "api", "core")),
)
OTHERWISE = "or name a running broker with --kafka HOST:PORT"


def kafka_classpath(notify: Notify = ignore) -> str:
    """The first call on a machine fetches the jars, which takes a while, and tells `notify` so."""
    if shutil.which("java") is None:
        raise DependencyError(f"a local Kafka needs Java 17 or later; install it, {OTHERWISE}")
    jars = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fairwatt" / f"kafka-{KAFKA_VERSION}"
    if not jars.is_dir():
        _fetch(jars, notify)
    return str(jars / "*")


def _fetch(jars: Path, notify: Notify) -> None:
    if shutil.which("mvn") is None:
        raise DependencyError(f"a local Kafka needs Maven to fetch its jars; install it, {OTHERWISE}")
    notify(f"Fetching Kafka {KAFKA_VERSION} with Maven, once, into {jars}")
    jars.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jars.parent) as folder:
        (Path(folder) / "pom.xml").write_text(_pom())
        command = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise DependencyError(f"Maven could not fetch Kafka: {(done.stdout or done.stderr)[:500]}")
        if not jars.is_dir():
            (Path(folder) / "jars").rename(jars)


def _pom() -> str:
    def coordinates(group: str, artifact: str, version: str) -> str:
        return f"<groupId>{group}</groupId><artifactId>{artifact}</artifactId><version>{version}</version>"

    dependencies = "".join(f"<dependency>{coordinates(*artifact)}</dependency>" for artifact in ARTIFACTS)
    return (
        f"<project><modelVersion>4.0.0</modelVersion>{coordinates('fairwatt', 'broker', '1')}"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
