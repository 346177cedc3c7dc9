"""`fairwatt verify` and `fairwatt rebuild`, on a deployment whose story ran through real Kafka and real workers."""

import os
import shutil
import subprocess
import sys
import zlib
from contextlib import closing
from typing import NamedTuple

import pytest
from kafka import KafkaProducer

from fairwatt.events.codec import encode
from fairwatt.events.inputs import ReadingSent
from fairwatt.events.topics import READINGS
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.store import connect
from fairwatt_app.replay.kafka_engine import kafka_engine
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.clock.clock import Clock
from tests.faults.simulate import contents
from tests.faults.story import Advance, Sent, Story
from tests.faults.test_poison import POISON

STORY = Story(0)
FIRST = STORY.periods[0]


class Stopped(NamedTuple):
    engine: object
    verified_running: subprocess.CompletedProcess
    rebuilt_running: subprocess.CompletedProcess


def tell(engine):
    log = engine.log
    clock = Clock(log, STORY.founded, STORY.start)
    for number, step in enumerate(STORY.steps):
        if isinstance(step, Sent):
            (record,) = route([step.event], log.partitions)
            log.send([record._replace(partition=zlib.crc32(record.key) % 2) if step.is_misplaced else record])
        elif isinstance(step, Advance):
            clock.advance(step.to)
        else:
            engine.finish()
        if number == 100:
            log.send([record._replace(value=record.value or None) for record, _ in POISON])
            send_in_a_transaction(engine.deployment)


def send_in_a_transaction(deployment):
    """The mark that ends it takes an offset that no reader is given."""
    with closing(KafkaProducer(bootstrap_servers=deployment.kafka, transactional_id=deployment.prefix)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(deployment.qualify(READINGS.name), b"no event")
        producer.commit_transaction()


@pytest.fixture(scope="module")
def stopped(kafka, redis_url, tmp_path_factory):
    with kafka_engine(tmp_path_factory.mktemp("live"), kafka=kafka, redis_url=redis_url, partitions=2) as engine:
        tell(engine)
        options = {"env": os.environ | engine.deployment.environment(), "capture_output": True, "text": True}
        ran = [
            subprocess.run([sys.executable, "-m", "fairwatt_cli", name], **options) for name in ("verify", "rebuild")
        ]
        engine.supervisor.stop()
        yield Stopped(engine, *ran)


@pytest.fixture
def ledger(stopped, tmp_path, monkeypatch):
    """The path of a copy of the deployment's ledger, which the FAIRWATT_* variables name."""
    deployment = stopped.engine.deployment
    for name, value in (deployment.environment() | {"FAIRWATT_DATA_DIR": str(tmp_path)}).items():
        monkeypatch.setenv(name, value)
    for file in deployment.data_dir.glob(f"{FILE_NAME}*"):
        shutil.copy(file, tmp_path)
    return tmp_path / FILE_NAME


def tamper(path, statements):
    with Ledger(path) as books:
        books.cursor().execute(statements)


def test_verify_works_while_the_services_run(stopped):
    assert stopped.verified_running.returncode == 0, stopped.verified_running.stderr
    assert f"periods: {len(STORY.periods)}; statements: 6; payouts: 1" in stopped.verified_running.stdout


def test_rebuild_refuses_while_the_back_office_runs(stopped):
    assert stopped.rebuilt_running.returncode == 1
    assert "is in use; stop" in stopped.rebuilt_running.stderr


def test_real_workers_reject_each_poisoned_record(ledger):
    with Ledger(ledger) as books:
        query = "SELECT count(*) FROM rejections WHERE source NOT LIKE 'sender%'"
        assert books.cursor().execute(query).fetchall() == [(len(POISON) + 1,)]


ONE = f"period_start = {FIRST} AND revision = 1"
COLUMNS = "log_offset, period_start, revision, member, forecast_wh, energy_wh, flags, energy_micros, "
COLUMNS += "balancing_micros, accuracy_micros, storage_micros"
TAMPERING = {
    "'birch' for 2024-03-29T02:00Z, revision 1, has energy amount": (
        f"UPDATE postings SET energy_micros = energy_micros + 1 WHERE member = 'birch' AND period_start >= {FIRST}"
    ),
    "'cedar' for 2024-03-29T02:00Z, revision 1, is in the ledger 2 times": (
        f"INSERT INTO postings BY NAME SELECT {COLUMNS} FROM postings WHERE {ONE} AND member = 'cedar'"
    ),
    "'ash' for 2024-03-29T02:00Z, revision 1, is missing": "".join(
        f"DELETE FROM {table} WHERE {ONE};" for table in ("postings", "revisions", "deliveries", "posted_chunks")
    ),
    "'thief' for 2024-03-29T02:00Z, revision 9, is in the ledger, but no input": (
        f"INSERT INTO postings (period_start, revision, member, energy_micros) VALUES ({FIRST}, 9, 'thief', 5)"
    ),
    "income for 2024-03-29T02:00Z, revision 1, has retained amount 0.000007 in the ledger, but the inputs give 0.0": (
        f"UPDATE revisions SET retained_micros = 7 WHERE {ONE}"
    ),
    "the 2024-03 statement of 'ash' says": "UPDATE statements SET earned_micros = 1 WHERE member = 'ash'",
    "payout 1 totals": "UPDATE transfers SET amount_cents = amount_cents + 1 WHERE line = 1",
}


@pytest.mark.parametrize("words", TAMPERING)
def test_verify_names_the_first_difference(words, ledger, fairwatt):
    tamper(ledger, TAMPERING[words])
    result = fairwatt("verify")
    assert result.code == 3
    assert words in result.output


@pytest.mark.parametrize(("name", "value", "words"), [("PREFIX", "other", "no cooperative"), ("PARTITIONS", "3", "=2")])
def test_rebuild_touches_nothing_if_kafka_is_not_the_deployments(name, value, words, ledger, fairwatt, monkeypatch):
    before = ledger.read_bytes()
    monkeypatch.setenv(f"FAIRWATT_{name}", value)
    result = fairwatt("rebuild")
    assert (result.code, words in result.output, ledger.read_bytes() == before) == (1, True, True)


def test_rebuild_restores_redis_and_the_ledger_from_kafka_alone(stopped, ledger, fairwatt, redis_url):
    engine = stopped.engine
    with Ledger(ledger) as books:
        before = contents(books)
    with connect(redis_url) as client:
        states, sent = saved_states(client, engine), engine.log.end("payments", 0)
        client.delete(*states)
        client.hset(state_key(engine.deployment.prefix, "scoring", 0), "#position", "damaged")
        ledger.write_bytes(b"damaged")
        assert fairwatt("rebuild").code == 0
        assert saved_states(client, engine) == states
    with Ledger(ledger) as books:
        assert contents(books) == before
    assert engine.log.end("payments", 0) == sent
    assert ledger.with_stem("ledger-old-1").read_bytes() == b"damaged"
    assert fairwatt("verify").code == 0


def saved_states(client, engine):
    hashes = {key: client.hgetall(key) for key in client.scan_iter(f"{engine.deployment.prefix}:*")}
    return {key: {f: v for f, v in held.items() if f not in (b"#token", b"#outbox")} for key, held in hashes.items()}


def test_verify_tells_what_is_under_way_from_what_was_lost_or_forged(stopped, ledger, fairwatt):
    """It changes the log, so it comes last."""
    log, late = stopped.engine.log, ReadingSent(period_start=FIRST, member="birch", energy_kwh=1)
    log.send(route([late], log.partitions))
    Clock(log, STORY.founded, STORY.steps[-2].to).advance(STORY.steps[-2].to + 1)
    assert "still to post them: 1 " in fairwatt("verify").output
    tamper(ledger, "".join(f"DELETE FROM {t} WHERE {ONE};" for t in ("postings", "revisions", "posted_chunks")))
    assert "is missing from the ledger" in fairwatt("verify").output
    (record,) = route([late], log.partitions)
    log.send([record._replace(value=encode(late.model_copy(update={"energy_kwh": 2})), stamp=b"metering/9 1 -1")])
    assert f"the record at {READINGS.name}/{record.partition}@" in fairwatt("verify").output


def test_verify_checks_a_replays_ledger_and_files(fairwatt, tmp_path):
    inputs, out = tmp_path / "inputs", tmp_path / "out"
    assert fairwatt("simulate", "--out", inputs, "--members", 3, "--days", 5, "--period-minutes", 60).code == 0
    assert fairwatt("replay", inputs, "--out", out, "--from", "2025-04-02", "--to", "2025-04-04").code == 0
    assert "Payments: 216; periods: 72" in fairwatt("verify", inputs, "--out", out).output
    (out / "payments.csv").write_text((out / "payments.csv").read_text() + "thief\n")
    assert "payments.csv, line 218" in fairwatt("verify", inputs, "--out", out).output
    tamper(out / FILE_NAME, "UPDATE postings SET accuracy_micros = 1 WHERE rowid = 100")
    assert "has accuracy amount 0.000001 in the ledger" in fairwatt("verify", inputs, "--out", out).output
