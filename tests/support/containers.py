"""The broker that the product ships with, in a container. Testcontainers' own Kafka class starts version 3."""

from contextlib import contextmanager

from fairwatt_app.operations.stack.kafka_jars import KAFKA_VERSION
from fairwatt_app.operations.stack.process import LOOPBACK, free_port

IMAGE = f"apache/kafka:{KAFKA_VERSION}"


def broker_settings(port):
    """Clients outside reach the broker at the same port as it has inside."""
    controller = f"{LOOPBACK}:{free_port()}"
    return {
        "node.id": "1",
        "process.roles": "broker,controller",
        "controller.quorum.voters": f"1@{controller}",
        "controller.listener.names": "CONTROLLER",
        "listeners": f"PLAINTEXT://:{port},CONTROLLER://{controller}",
        "advertised.listeners": f"PLAINTEXT://{LOOPBACK}:{port}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "offsets.topic.replication.factor": "1",
        "offsets.topic.num.partitions": "1",
        "transaction.state.log.replication.factor": "1",
        "transaction.state.log.min.isr": "1",
        "group.initial.rebalance.delay.ms": "0",
        "auto.create.topics.enable": "false",
    }


@contextmanager
def kafka_container():
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    container = DockerContainer(IMAGE)
    port = free_port()
    container.ports[str(port)] = (LOOPBACK, port)  # `with_bind_ports` would publish it on every address.
    for name, value in broker_settings(port).items():
        container.with_env(f"KAFKA_{name.upper().replace('.', '_')}", value)
    with container.waiting_for(LogMessageWaitStrategy("Kafka Server started")):
        yield f"{LOOPBACK}:{port}"
