"""Kafka and Redis servers of the harness's own, on loopback, and what can be done to them."""

import time
from contextlib import ExitStack, closing, suppress

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.process import LOOPBACK, free_port
from fairwatt_app.operations.stack.redis_server import LocalRedis


class Cluster(ExitStack):
    def __init__(self, folder, brokers):
        super().__init__()
        self.redis, self._snapshot = LocalRedis(folder / "redis"), folder / "redis" / "dump.rdb"
        self.brokers = list(_nodes(folder, brokers))
        self.address = ",".join(broker.address for broker in self.brokers)
        for server in (self.redis, *self.brokers):
            self.callback(server.stop, seconds=0)

    def start(self):
        """Starts whichever servers are down, and waits until every partition has all its replicas."""
        if not self.redis.pid:
            self.redis.start()
        for broker in self.brokers:
            if not broker.pid:
                broker.start(wait=False)
        for broker in self.brokers:
            broker.wait_until(broker.is_listening, seconds=300)
        self.brokers[0].wait_until(self._is_whole, seconds=300)

    def snapshot_redis(self):
        """It keeps no append-only file, so whatever follows is lost when it is killed."""
        with connect(self.redis.url) as client:
            client.save()

    def kill_redis(self, *, keep_snapshot):
        self.redis.stop(seconds=0)
        if not keep_snapshot:
            self._snapshot.unlink(missing_ok=True)

    def members_of(self, group):
        """Kafka's own name for each worker of a consumer group, by its id; nothing if the group is not settled."""
        with suppress(KafkaError), closing(self._admin()) as admin:
            described = admin.describe_groups([group])[group]
            if described["group_state"] == "Stable":
                return {member["group_instance_id"]: member["member_id"] for member in described["members"]}
        return {}

    def _is_whole(self):
        time.sleep(0.3)
        with suppress(KafkaError), closing(self._admin()) as admin:
            partitions = [partition for topic in admin.describe_topics() for partition in topic["partitions"]]
            is_present = len(admin.describe_cluster()["brokers"]) == len(self.brokers)
            return is_present and all(len(p["isr_nodes"]) == len(self.brokers) for p in partitions)
        return False

    def _admin(self):
        running = [broker.address for broker in self.brokers if broker.pid]
        return KafkaAdminClient(bootstrap_servers=running, request_timeout_ms=5000)


def _nodes(folder, count):
    ports = set()
    while len(ports) < 2 * count:
        ports.add(free_port())
    pairs = {node: (ports.pop(), ports.pop()) for node in range(1, count + 1)}
    voters = ",".join(f"{node}@{LOOPBACK}:{controller}" for node, (_, controller) in pairs.items())
    for node, (port, controller) in pairs.items():
        settings = {
            "node.id": node,
            "controller.quorum.voters": voters,
            "listeners": f"PLAINTEXT://{LOOPBACK}:{port},CONTROLLER://{LOOPBACK}:{controller}",
            "offsets.topic.replication.factor": count,
        }
        yield LocalKafka(folder / f"kafka-{node}", port=port, settings=settings)
