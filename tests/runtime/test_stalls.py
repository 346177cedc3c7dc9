import time
import uuid
from contextlib import closing

from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition

from fairwatt.events.topics import READINGS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import Reader
from fairwatt.runtime.engines.stalls import LOOKS, Stalls
from fairwatt_app.operations.stack.supervisor import worker


def test_a_stuck_partition_is_noticed_beside_a_busy_and_an_idle_one(kafka):
    deployment = Deployment(kafka=kafka, prefix=uuid.uuid4().hex, partitions=3)
    readers = [Reader("metering", READINGS, partition, print) for partition in range(3)]
    with closing(KafkaLog(deployment)) as log, closing(KafkaAdminClient(bootstrap_servers=kafka)) as admin:
        log.create_topics()
        log.send([Outgoing(READINGS.name, partition, None, b"x") for partition in (0, 1)] * 10)
        stalls, found = Stalls(log), []
        for look in range(LOOKS + 1):
            found.append(stalls.look(readers))
            busy = {TopicPartition(deployment.qualify(READINGS.name), 0): OffsetAndMetadata(look + 1, "", -1)}
            admin.alter_group_offsets(deployment.qualify("metering"), busy)
        log.delete_topics()
    assert found == [None] * LOOKS + ["nobody takes readings/1@0"]


def test_a_stalled_worker_leaves_its_group_so_that_its_partitions_are_shared_out_anew(kafka, redis_url, tmp_path):
    """Its agent is given nothing to read, as after an assignment made while the broker was starting."""
    deployment = Deployment(kafka=kafka, redis_url=redis_url, prefix=uuid.uuid4().hex, partitions=1, stall_seconds=5)
    (tmp_path / "sitecustomize.py").write_text(
        "from aiokafka.cluster import ClusterMetadata\nClusterMetadata.partitions_for_topic = lambda *_: None\n"
    )
    deaf = worker("scoring", 1, deployment, tmp_path, {"PYTHONPATH": str(tmp_path), "FAIRWATT_SESSION_SECONDS": "30"})
    with closing(KafkaLog(deployment)) as log, closing(KafkaAdminClient(bootstrap_servers=kafka)) as admin:
        log.create_topics()
        log.send([Outgoing("scoring", 0, None, b"x")])
        deaf.start()
        while deaf.exit_code is None:
            time.sleep(0.1)
        (group,) = admin.describe_groups([deployment.qualify("scoring")]).values()
        log.delete_topics()
    assert "has stalled" in deaf.last_words()
    assert (group["group_state"], group["members"]) == ("Empty", [])
