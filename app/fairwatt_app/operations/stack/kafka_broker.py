"""The real Apache broker on loopback, without Docker."""

import re
import socket
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fairwatt.errors import DependencyError
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.stack.kafka_jars import kafka_classpath
from fairwatt_app.operations.stack.process import LOOPBACK, Process, free_port

CLUSTER_ID = "ZmFpcndhdHQtbG9jYWwtMQ"
# On a small machine the optimising compiler and a concurrent collector cost more than they gain.
JAVA_OPTIONS = ("-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
LOGGING = """\
rootLogger.level=WARN
rootLogger.appenderRef.out.ref=out
appender.out.type=Console
appender.out.name=out
appender.out.layout.type=PatternLayout
appender.out.layout.pattern=%d %p %m%n
"""


class LocalKafka(Process):
    """One node that is broker and controller. It carries on from whatever its folder holds."""

    def __init__(
        self,
        folder: Path,
        *,
        port: int | None = None,
        settings: Mapping[str, object] | None = None,
        notify: Notify = ignore,
    ) -> None:
        """`settings` replace the broker's own, as a node of a larger cluster needs."""
        folder = folder.resolve()
        folder.mkdir(parents=True, exist_ok=True)
        self._port = port or free_port()
        self._data = folder / "data"
        self._config = folder / "server.properties"
        self.address = f"{LOOPBACK}:{self._port}"
        values = {**self._defaults(f"{LOOPBACK}:{free_port()}"), **(settings or {})}
        self._config.write_text("".join(f"{key}={_escaped(str(value))}\n" for key, value in values.items()))
        (folder / "log4j2.properties").write_text(LOGGING)
        logging = f"-Dlog4j2.configurationFile={(folder / 'log4j2.properties').as_uri()}"
        self._java = ["java", *JAVA_OPTIONS, logging, "-cp", kafka_classpath(notify)]
        super().__init__("Kafka", [*self._java, "kafka.Kafka", str(self._config)], folder / "kafka.log")

    def start(self, *, wait: bool = True) -> None:
        if not (self._data / "meta.properties").exists():
            tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={CLUSTER_ID}", "--config", str(self._config)]
            done = subprocess.run([*self._java, *tool], capture_output=True, text=True, check=False)
            if done.returncode:
                complaint = (done.stderr or done.stdout)[:500]
                raise DependencyError(f"Kafka, which needs Java 17, did not start: {complaint}")
        super().start()
        if wait:
            self.wait_until(self.is_listening, seconds=300)

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self._port)) == 0

    def _defaults(self, controller: str) -> dict[str, object]:
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{controller}",
            "log.dirs": self._data,
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "auto.create.topics.enable": "false",
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "socket.send.buffer.bytes": -1,  # The system's own sizes, which grow with the traffic.
            "socket.receive.buffer.bytes": -1,
            "log.cleaner.dedupe.buffer.size": 8_000_000,
            "log.index.size.max.bytes": 2_000_000,
        }


def _escaped(value: str) -> str:
    """Java reads a properties file as Latin-1, with backslash escapes."""
    return re.sub(
        r"[^ -\[\]-~]",
        lambda found: "\\u" + found[0].encode("utf-16-be").hex("|", 2).replace("|", "\\u"),
        value,
    )


@contextmanager
def kafka_at(address: str | None, scratch: Path) -> Iterator[str]:
    """The address of the broker that was named, or else of a throwaway one."""
    if address is not None:
        yield address
        return
    with LocalKafka(scratch / "kafka").throwaway() as broker:
        yield broker.address
