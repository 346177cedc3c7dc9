"""A cluster that somebody else runs, with its own settings and its own clients."""

import time
import uuid
from contextlib import closing

import pytest
from kafka import KafkaAdminClient, KafkaProducer

from fairwatt.errors import InputError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines import kafka_log
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.topic_settings import check_topics
from fairwatt_app.operations.stack.supervisor import Supervisor, worker

KEPT = {"retention.ms": "-1", "max.message.bytes": "2000000"}
CODECS = ("gzip", "lz4", "snappy", "zstd")


@pytest.fixture
def deployment(kafka, redis_url):
    return Deployment(kafka=kafka, redis_url=redis_url, prefix=uuid.uuid4().hex, partitions=1)


@pytest.fixture
def log(deployment):
    with closing(KafkaLog(deployment)) as opened:
        yield opened
        opened.delete_topics()


def make_topic(deployment, name, configs):
    with closing(KafkaAdminClient(bootstrap_servers=deployment.kafka)) as admin:
        made = {"num_partitions": 1, "replication_factor": 1, "configs": configs}
        admin.create_topics({deployment.qualify(name): made})


def test_a_topic_with_a_brokers_usual_settings_is_refused_with_the_command_that_mends_it(deployment, log):
    make_topic(deployment, "readings", {})
    with pytest.raises(InputError) as refusal:
        log.create_topics()
    assert f"{deployment.prefix}.readings has retention.ms=604800000 and max.message.bytes=" in str(refusal.value)
    assert str(refusal.value).endswith("--add-config retention.ms=-1,max.message.bytes=2000000")


@pytest.mark.parametrize(
    ("name", "value"),
    [("retention.bytes", "1000000000"), ("cleanup.policy", "compact,delete"), ("max.message.bytes", "1999999")],
)
def test_each_setting_that_would_lose_records_is_named(name, value):
    safe = {**KEPT, "retention.bytes": "-1", "cleanup.policy": "delete"}
    check_topics({"one": safe})
    with pytest.raises(InputError, match=f"the topic two has {name}={value}, so"):
        check_topics({"one": safe, "two": {**safe, name: value}})


def test_settings_that_kafka_hides_are_not_taken_on_trust():
    with pytest.raises(InputError, match="DescribeConfigs"):
        check_topics({"one": {}})


def test_a_cluster_that_forbids_a_setting_is_not_reported_as_away(log, monkeypatch):
    monkeypatch.setitem(kafka_log.REQUIRED, "retention.ms", "-2")
    with pytest.raises(InputError, match=r"refuses to make Fairwatt's topics: Invalid value -2 .*administrator"):
        log.create_topics()


def test_a_worker_reads_every_codec_whatever_faust_finds_in_the_environment(deployment, log, tmp_path):
    make_topic(deployment, "rejections", {**KEPT, "compression.type": "zstd"})
    log.create_topics()
    for codec in CODECS:
        with closing(KafkaProducer(bootstrap_servers=deployment.kafka, compression_type=codec)) as producer:
            producer.send(deployment.qualify("forecasts"), codec.encode() * 1000).get(30)
    astray = {"BROKER_URL": "nowhere://", "APP_VERSION": "1.2.3", "CONSUMER_AUTO_OFFSET_RESET": "latest"}
    with Supervisor() as supervisor:
        supervisor.add(intake := worker("forecast-intake", 1, deployment, tmp_path, astray))
        while log.committed("forecast-intake", "forecasts", 0) < len(CODECS):
            assert intake.exit_code is None, intake.last_words()
            time.sleep(0.1)
    assert [record.value[:4] for record in log.read("forecasts", 0, 0, 4)] == [b"gzip", b"lz4l", b"snap", b"zstd"]
    for codec, record in zip(CODECS, log.read("rejections", 0, 0, 4), strict=True):
        assert codec.encode() * 3 in record.value
