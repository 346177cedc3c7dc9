"""Today's code takes over each release's topics, Redis and ledger, and acts out the recording's sequel.

The sequel corrects an archived period, supplies a missing price, loses Redis, corrects the period again,
and closes and pays out a month that has days from before and after the upgrade.
"""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pytest
from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition

from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt_app.operations.recovery.rebuilding import rebuild
from fairwatt_app.operations.recovery.verifying import verify_deployment
from tests.releases.recorder.books import Books
from tests.releases.recorder.cooperative import redis_state, running
from tests.releases.recorder.log import RecordedLog


class Resumed(NamedTuple):
    log: RecordedLog
    ledger_file: Path
    books: Books
    documents: dict[str, bytes]
    last_period_paid: int


@pytest.fixture(scope="module")
def resumed(recording, redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("resumed")
    with recording.resumed(redis_url, folder) as cooperative:
        cooperative.play(recording.sequel.steps)
        [(last,)] = cooperative.office.query("SELECT max(period_start) FROM postings")
        books, documents = recording.books_of(cooperative), cooperative.documents()
    return Resumed(cooperative.log, folder / "ledger.duckdb", books, documents, last)


def test_the_releases_own_ledger_passes_verify(recording, tmp_path):
    verified = verify_deployment(recording.log(), recording.copy_ledger(tmp_path))
    assert verified.statements == sum(name.startswith("statement-") for name in recording.documents)
    assert verified.under_way > 0


def test_issued_statements_and_bank_files_stay_byte_identical(recording, resumed):
    assert {name: resumed.documents.get(name) for name in recording.documents} == recording.documents
    assert len(resumed.documents) > len(recording.documents)


def test_days_fixed_before_the_upgrade_are_paid_as_the_release_would_pay_them(recording, resumed):
    for table, released in recording.sequel_books.items():
        assert len(resumed.books[table]) == len(released), table
        for row, expected in zip(resumed.books[table], released, strict=True):
            assert row == expected, table


def test_a_correction_pays_the_difference_before_and_after_redis_is_lost(recording, resumed):
    posted = {(row["member"], row["period_start"], row["revision"]): row for row in resumed.books["postings"]}
    corrections = recording.sequel.corrections
    paid = [posted[each.member, each.period, each.revision]["energy_micros"] for each in corrections]
    assert paid == [each.energy_micros for each in corrections] != []


def test_a_period_that_waited_for_its_price_through_the_upgrade_is_paid(recording, resumed):
    assert recording.sequel.unpriced in {row["period_start"] for row in resumed.books["revisions"]}


def test_days_after_the_upgrade_are_paid(recording, resumed):
    assert resumed.last_period_paid >= recording.sequel.fixed_until + 86_400


def test_the_resumed_books_pass_verify_and_are_rebuilt_the_same(recording, resumed, redis_url, tmp_path):
    verified = verify_deployment(resumed.log, resumed.ledger_file)
    assert (verified.payouts, verified.under_way) == (2, 0)
    with redis_state(redis_url) as state:
        deployment = Deployment(prefix=state.prefix, redis_url=redis_url, data_dir=tmp_path)
        rebuild(deployment, resumed.log, lambda _: None)
        with running(resumed.log, state, tmp_path / "ledger.duckdb", recording.tokens) as rebuilt:
            assert rebuilt.documents() == resumed.documents
            assert recording.books_of(rebuilt) == recording.sequel_books


@pytest.mark.slow
def test_the_commands_rebuild_and_verify_it_on_kafka(
    recording, resumed, kafka, redis_url, fairwatt, tmp_path, monkeypatch
):
    with redis_state(redis_url) as state:
        places = {"kafka": kafka, "redis_url": redis_url, "data_dir": tmp_path}
        deployment = Deployment(prefix=state.prefix, partitions=resumed.log.partitions, **places)
        copy_to_kafka(resumed.log, deployment)
        for name, value in deployment.environment().items():
            monkeypatch.setenv(name, value)
        for command in ("rebuild", "verify"):
            result = fairwatt(command)
            assert result.code == 0, result.output
        assert "The books agree" in result.output
        assert "Not checked" not in result.output
        with running(resumed.log, state, tmp_path / "ledger.duckdb", recording.tokens) as rebuilt:
            assert rebuilt.documents() == resumed.documents


def copy_to_kafka(log, deployment):
    with (
        closing(KafkaLog(deployment)) as broker,
        closing(KafkaAdminClient(bootstrap_servers=deployment.kafka)) as admin,
    ):
        broker.create_topics()
        broker.send(list(log.records()))
        broker.commits(list(log.offsets))  # It waits until the broker has a coordinator for groups.
        for (reader, topic, partition), offset in log.offsets.items():
            place = TopicPartition(deployment.qualify(topic), partition)
            admin.alter_group_offsets(deployment.qualify(reader), {place: OffsetAndMetadata(offset, "", -1)})
        assert broker.commits(list(log.offsets)) == log.offsets
