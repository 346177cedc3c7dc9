"""A reader recovers from a state that is behind the log, and stops at one that cannot belong to it."""

from datetime import date

import pytest

from fairwatt.errors import BooksError
from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.members import CooperativeFounded
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.engines.embedded import MemoryLog
from fairwatt.runtime.engines.readers import state_key
from fairwatt.settings import Settings

START = 1_704_067_200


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
