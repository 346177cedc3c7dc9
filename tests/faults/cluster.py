"""Kafka and Redis servers of the harness's own, on loopback, and what can be done to them."""

import time
from contextlib import ExitStack, closing, suppress
from unittest.mock import patch
from urllib.parse import urlsplit

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from fairwatt.runtime.config import Deployment
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.process import LOOPBACK, free_port
from fairwatt_app.operations.stack.redis_server import LocalRedis
from tests.faults.network import Link
from tests.support.disks import own_disk

_environment_of = Deployment.environment


class Cluster(ExitStack):
    """The harness reaches the servers directly, and the workers through links. `disks` gives each store its own."""

    def __init__(self, folder, brokers, *, disks=False):
        super().__init__()
        for name in ("redis", "ledger", *(f"kafka-{node + 1}" for node in range(brokers))) if disks else ():
            self.enter_context(own_disk(folder / name))
        self.folder, self.kafka_links = folder, []
        self.redis, self._snapshot = LocalRedis(folder / "redis"), folder / "redis" / "dump.rdb"
        self.redis_link = self._link(urlsplit(self.redis.url).port)
        self.brokers = list(self._nodes(brokers))
        self.address = ",".join(broker.address for broker in self.brokers)
        for server in (self.redis, *self.brokers):
            self.callback(server.stop, seconds=0)
        self.enter_context(patch.object(Deployment, "environment", lambda deployment: self._for_workers(deployment)))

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

    def _link(self, port):
        return self.enter_context(closing(Link(port)))

    def _for_workers(self, deployment):
        kafka = ",".join(f"{LOOPBACK}:{link.port}" for link in self.kafka_links)
        redis_url = f"{self.redis.url.rpartition(':')[0]}:{self.redis_link.port}"
        return _environment_of(deployment) | {"FAIRWATT_KAFKA": kafka, "FAIRWATT_REDIS_URL": redis_url}

    def _nodes(self, count):
        ports = set()
        while len(ports) < 3 * count:
            ports.add(free_port())
        nodes = {node: (ports.pop(), ports.pop(), ports.pop()) for node in range(1, count + 1)}
        voters = ",".join(f"{node}@{LOOPBACK}:{controller}" for node, (_, _, controller) in nodes.items())
        for node, (port, linked, controller) in nodes.items():
            self.kafka_links.append(link := self._link(linked))
            direct = f"PLAINTEXT://{LOOPBACK}:{port}"
            settings = {
                "node.id": node,
                "controller.quorum.voters": voters,
                "listeners": f"{direct},WORKERS://{LOOPBACK}:{linked},CONTROLLER://{LOOPBACK}:{controller}",
                "advertised.listeners": f"{direct},WORKERS://{LOOPBACK}:{link.port}",
                "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,WORKERS:PLAINTEXT,CONTROLLER:PLAINTEXT",
                "offsets.topic.replication.factor": count,
            }
            yield LocalKafka(self.folder / f"kafka-{node}", port=port, settings=settings)
