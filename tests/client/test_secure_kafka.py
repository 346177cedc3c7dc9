"""One broker that demands TLS and a password, reached by the client, the clock and a Faust worker."""

import json
import shutil
import subprocess
import uuid

import pytest

from fairwatt.client import KafkaSender
from fairwatt.errors import InputError
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.runtime.config import Deployment
from fairwatt_app.operations.stack.kafka_broker import LocalKafka
from fairwatt_app.operations.stack.process import free_port
from fairwatt_app.operations.stack.supervisor import Supervisor, worker
from tests.support.live import write_folder
from tests.support.machine import lacking, need_local_kafka

PASSWORD = uuid.uuid4().hex
LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule"


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    need_local_kafka()
    if not shutil.which("openssl"):
        lacking("openssl is not on PATH")
    folder = tmp_path_factory.mktemp("secure")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=broker"
    subprocess.run(["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True)
    (folder / "store.pem").write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())
    outside, inside, controller = (free_port() for _ in range(3))
    ports = {"SASL_SSL": outside, "PLAINTEXT": inside, "CONTROLLER": controller}
    settings = {
        "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items()),
        "controller.quorum.voters": f"1@127.0.0.1:{controller}",
        "listener.security.protocol.map": "SASL_SSL:SASL_SSL,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": f'{LOGIN} required user_fairwatt="{PASSWORD}";',
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "store.pem",
    }
    with Supervisor() as supervisor:
        supervisor.add(broker := LocalKafka(folder / "kafka", port=outside, settings=settings))
        security = {"kafka_tls": True, "kafka_ca_file": folder / "cert.pem", "kafka_sasl_mechanism": "PLAIN"}
        yield {"kafka": broker.address, **security, "kafka_username": "fairwatt", "kafka_password": PASSWORD}
        broker.stop(seconds=0)


def test_a_cooperative_is_founded_and_served_over_tls_with_a_password(
    secure, redis_url, fairwatt, tmp_path, monkeypatch
):
    deployment = Deployment(**secure, redis_url=redis_url, prefix=uuid.uuid4().hex, partitions=3)
    for name, value in deployment.environment().items():
        monkeypatch.setenv(name, value)
    folder = write_folder(tmp_path / "cooperative")
    assert "fw_" in fairwatt("found", folder).output
    assert "already been founded" in fairwatt("found", folder).output
    monkeypatch.delenv("FAIRWATT_PARTITIONS")
    with Supervisor() as supervisor, KafkaSender() as sender:
        supervisor.add(membership := worker("membership", 1, deployment, tmp_path))
        changes = [MemberChange(member="barn", capacity_kw=5), MemberChange(member="shed")]
        counts = sender.submit(MembersChanged(changes=changes), wait=90)
        membership.stop(seconds=0)
    assert [(item.line, item.status) for item in counts.items] == [(2, "rejected"), (1, "accepted")]
    assert all(json.loads(line) for line in membership.log_file.read_text().splitlines())
    assert PASSWORD not in membership.log_file.read_text()


def test_a_prefix_without_topics_is_named(secure):
    with pytest.raises(InputError, match="FAIRWATT_PREFIX"):
        KafkaSender(Deployment(**secure, prefix="unknown"))
