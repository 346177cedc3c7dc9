"""A reader recovers from a state that is behind the log, and stops at one that cannot belong to it."""

import json
from dataclasses import replace
from datetime import date
from unittest.mock import patch

import pytest

from fairwatt.errors import BooksError, DependencyError
from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.members import CooperativeFounded
from fairwatt.runtime.delivery.log import Outgoing, route
from fairwatt.runtime.engines.embedded import EmbeddedEngine, MemoryLog
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.store import Store, connect
from fairwatt.settings import Settings
from fairwatt_app.operations.stack.redis_server import LocalRedis
from fairwatt_app.operations.wiring import HANDLERS

START, FIRST = 1_704_067_200, date(2024, 1, 1)


@pytest.fixture
def founded(world):
    made = world()
    made.send(CooperativeFounded(settings=Settings(), first_period=START), DayOpened(day=date(2024, 1, 1)))
    return made


def test_lost_state_is_made_again_from_the_log_without_sending_anything_twice(founded):
    founded.redis.delete(state_key(founded.prefix, "register", 0))
    founded.send(DayOpened(day=date(2024, 1, 2)))
    assert founded.query("SELECT day FROM days ORDER BY day") == [(date(2024, 1, 1),), (date(2024, 1, 2),)]
    assert founded.log.end("bidding", 0) == 2


@pytest.mark.parametrize(("partitions", "words"), [(1, "Kafka has lost records"), (2, "made with 1 partitions")])
def test_a_state_from_another_log_stops_the_service(partitions, words, founded):
    founded.log = MemoryLog(partitions)
    founded.restart()
    with pytest.raises(BooksError, match=words):
        founded.send(Ticked(at=START))


def test_a_damaged_state_stops_the_service(founded):
    founded.redis.hset(state_key(founded.prefix, "register", 0), "#position", "damaged")
    founded.restart()
    with pytest.raises(BooksError, match="run `fairwatt rebuild`"):
        founded.send(Ticked(at=START))


def test_a_services_event_from_a_newer_release_is_never_skipped(founded):
    founded.log.send([Outgoing("payments", 0, None, b'{"type":"bonus_posted"}', b"settlement/0 7 -1")])
    with pytest.raises(BooksError, match=r"cannot read payments/0@\d+, perhaps from a newer release"):
        founded.send()


def install_next_release(world):
    """Each handler's state gets a new version."""
    specs = [replace(spec, state_version=spec.state_version + 1) for spec in HANDLERS]
    stores = {"log": world.log, "pages": world.pages, "client": world.redis, "prefix": world.prefix}
    world.engine = EmbeddedEngine(specs, world.ledger, **stores)


def test_a_state_of_an_older_version_is_made_again_without_sending_anything_twice(founded):
    key = state_key(founded.prefix, "register", 0)
    before = json.loads(founded.redis.hget(key, "#position"))["version"]
    founded.redis.hset(key, "register/charter", "what only the old release can read")
    install_next_release(founded)
    founded.send(DayOpened(day=date(2024, 1, 2)))
    assert json.loads(founded.redis.hget(key, "#position"))["version"] == before + 1
    assert founded.query("SELECT day FROM days ORDER BY day") == [(date(2024, 1, 1),), (date(2024, 1, 2),)]
    assert founded.log.end("bidding", 0) == 2


def test_a_migration_that_is_interrupted_is_finished_by_the_next_start(founded, monkeypatch):
    install_next_release(founded)
    with monkeypatch.context() as patched:
        patched.setattr(founded.log, "read", lambda *place, read=founded.log.read: read(*place) if place[2] else 1 / 0)
        with pytest.raises(ZeroDivisionError):
            founded.send(DayOpened(day=date(2024, 1, 2)))
    install_next_release(founded)
    founded.send()
    assert founded.query("SELECT day FROM days ORDER BY day") == [(date(2024, 1, 1),), (date(2024, 1, 2),)]


def test_a_state_from_a_newer_release_stops_the_service(founded):
    install_next_release(founded)
    founded.send(Ticked(at=START))
    founded.restart()
    with pytest.raises(BooksError, match="saved by a newer release"):
        founded.send(Ticked(at=START + 1))


def test_an_outbox_too_large_for_redis_waits_in_the_archive(world, monkeypatch):
    monkeypatch.setattr("fairwatt.runtime.delivery.outbox.ARCHIVED_BYTES", 1000)
    made = world()
    made.log.send(route([CooperativeFounded(settings=Settings(), first_period=START), DayOpened(day=FIRST)], 1))
    with patch.object(made.log, "send", side_effect=DependencyError), pytest.raises(DependencyError):
        made.engine.run()
    assert len(made.redis.hget(state_key(made.prefix, "register", 0), "#outbox")) < 100
    made.restart()
    made.send()
    assert made.query("SELECT day FROM days") == [(FIRST,)]


def test_a_save_that_redis_breaks_off_is_not_blamed_on_another_worker(tmp_path):
    (server := LocalRedis(tmp_path)).start()
    try:
        with connect(server.url) as client, pytest.raises(DependencyError, match="proto-max-bulk-len"):
            client.config_set("proto-max-bulk-len", "1mb")
            Store(client, "state").save({"large": bytes(20_000_000)}, [])
    finally:
        server.stop(seconds=0)
