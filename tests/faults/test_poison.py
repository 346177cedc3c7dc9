"""Whatever lands on an inbound topic is applied or rejected with a reason, and the next record is handled."""

import json
import os
import random
from contextlib import suppress
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairwatt.events.clock import Ticked
from fairwatt.events.codec import decode, encode
from fairwatt.events.topics import FORECASTS, MEMBERS, OPERATIONS, PAYMENTS, READINGS, TOPICS
from fairwatt.runtime.delivery.log import Outgoing, Record, route
from fairwatt.runtime.delivery.screen import RefusedError, screen
from fairwatt_services.clock.recall import last_tick
from tests.faults.poison import examples, record_of, spoil, topics_for
from tests.faults.story import Advance, Sent, Story

STORY = Story(0)
INBOUND = [topic for topic in TOPICS.values() if topic.from_outside]
PERIOD = "2024-03-31T12:00Z"
FUZZ_SEEDS = range(int(os.environ.get("FUZZ_SEEDS", "8")))


def tell(world, story, meddle=lambda step: []):
    """Plays a story, with `meddle`'s records before each move of the clock."""
    clock = story.clock(world.log, story.start)
    for step in story.steps:
        if isinstance(step, Sent):
            world.log.send(route([step.event], world.log.partitions))
        elif isinstance(step, Advance):
            world.log.send(meddle(step))
            clock.advance(step.to)
        else:
            world.engine.run()
    return world


def row(kind="reading", *, key=None, stamp=None, **fields):
    content = {"type": kind, "period_start": PERIOD, "member": "ash", VALUE_OF[kind]: 1, **fields}
    topic = READINGS if kind == "reading" else FORECASTS
    return Outgoing(topic.name, 0, key or content["period_start"].encode(), json.dumps(content).encode(), stamp)


VALUE_OF = {"reading": "energy_kwh", "forecast": "forecast_kwh"}
POISON = [
    *((Outgoing(topic.name, 0, None, b"\xff\x00 no"), "not JSON") for topic in INBOUND),
    *((Outgoing(topic.name, 0, b"key", b""), "not JSON") for topic in INBOUND),
    *((Outgoing(topic.name, 0, None, b"[" * 100_000), "not JSON") for topic in INBOUND),
    *((Outgoing(topic.name, 0, None, b'{"type":"payments_posted"}'), '"type" is one of') for topic in INBOUND),
    *((Outgoing(topic.name, 0, None, b"no", b"register/0 99999999999999999 -1"), "not JSON") for topic in INBOUND),
    (Outgoing(MEMBERS.name, 0, None, b'{"type":"day_opened","day":"2090-01-01"}'), "31 days after the last roster"),
    (Outgoing(OPERATIONS.name, 0, None, b'{"type":"ticked","version":2}'), "version is unknown"),
    (Outgoing(PAYMENTS.name, 0, None, b'{"type":"month_closed","version":2}'), "version is unknown"),
    (Outgoing(READINGS.name, 0, None, b" " * 1_000_001), "larger than"),
    (row(member="nobody", stamp=b"metering/x 1 -1"), "not a member"),
]
for kind, value in VALUE_OF.items():
    POISON += [
        (row(kind, version=2), "version is unknown"),
        (row(kind, key=b"ash"), "key must be"),
        (row(kind, key=b"2024-03-31T12:00:00." + b"0" * 43 + b"Z\xff"), "key must be"),
        (row(kind, **{value: 1e300}), "is above"),
        (row(kind, **{value: float("nan")}), "finite"),
        (row(kind, period_start="2090-01-01T00:00Z"), "31 days ahead"),
        (row(kind, period_start="2001-01-01T00:00Z"), "before the cooperative's first period"),
        (row(kind, period_start="2024-03-31T12:07Z"), "not the start of"),
        (row(kind, period_start="2199-12-31T12:00Z"), "not a time"),
        (row(kind, period_start="1971-01-01T00:00+14:00"), "not a time"),
    ]


def poisoned(world):
    moment = [step for step in STORY.steps if isinstance(step, Advance)][3]
    return tell(world(partitions=2), STORY, lambda step: [record for record, _ in POISON] if step is moment else [])


def test_poison_is_rejected_with_a_reason_and_changes_no_payment(world):
    calm, sick = tell(world(), STORY), poisoned(world)
    reasons = [reason for (reason,) in sick.query("SELECT reason FROM rejections WHERE source NOT LIKE 'sender%'")]
    for _, words in POISON:
        reasons.remove(next(reason for reason in [*reasons, words + "?"] if words in reason))
    assert reasons == []
    payments = "SELECT period_start, revision, member, micros FROM postings ORDER BY ALL"
    assert sick.query(payments) == calm.query(payments)


def test_poison_stops_a_service_without_the_screen(world):
    unscreened = patch("fairwatt.runtime.delivery.machine.screen", lambda record, *_: decode(record.value))
    with unscreened, pytest.raises(Exception, match="not JSON"):
        poisoned(world)


def test_a_tick_years_ahead_holds_up_neither_the_clock_nor_the_ledger(world):
    made, now = world(), STORY.start
    made.send(Ticked(at=now), Ticked(at="2199-01-01T00:00Z"))
    assert last_tick(made.log, until=now + 60) == now
    made.send(Ticked(at=now + 10))
    assert made.query("FROM last_tick") == [(now + 10,)]


@pytest.mark.parametrize("seed", FUZZ_SEEDS)
def test_odd_values_stop_no_service(seed, world):
    story, chance = Story(seed), random.Random(seed)

    def meddle(step):
        period = chance.choice([p for p in story.periods if p < step.to + 48 * 3600])
        spoilt = [spoil(example, chance) for example in examples(period, story.founded.settings) * 4]
        return [record_of(content, chance.choice(topics_for(content))) for content in spoilt]

    told = tell(world(partitions=2), story, meddle)
    settled = told.query("SELECT period_start FROM revisions UNION SELECT period_start FROM parkings")
    assert {period for (period,) in settled} >= set(story.periods)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@st.composite
def near_misses(draw):
    example = draw(st.sampled_from(examples(STORY.periods[0], STORY.founded.settings)))
    record = record_of(example | {draw(st.sampled_from(list(example))): draw(JSON)}, topics_for(example)[0])
    cut = draw(st.integers(0, len(record.value)))
    spliced = record.value[:cut] + draw(st.binary(max_size=4)) + record.value[cut + 1 :]
    return record._replace(value=draw(st.sampled_from([record.value, spliced])))


@given(near_misses())
def test_a_record_is_refused_or_read_as_an_event_that_can_be_saved_and_read_again(sent):
    with suppress(RefusedError):
        event = screen(Record(0, sent.key, sent.value, None), TOPICS[sent.topic], 0, 1)
        assert encode(decode(encode(event))) == encode(event)
