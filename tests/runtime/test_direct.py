"""The direct engine shares events between handlers, so it must make the very records that encoded ones lead to."""

from collections import defaultdict
from datetime import date

import pytest

import fairwatt
from fairwatt.events.clock import DayOpened
from fairwatt.events.codec import encode
from fairwatt.events.inputs import ReadingSent
from fairwatt.events.members import CooperativeFounded
from fairwatt.files import load_folder
from fairwatt.runtime.engines.direct import direct_engine
from fairwatt.settings import Settings
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span
from fairwatt_services.back_office.books.ledger import Ledger
from tests.replay.awkward import AwkwardFolder


class Kept:
    """Events are encoded only when the run is over, which shows any that a handler changed after sending it."""

    name, topics = "kept", Ledger.topics

    def __init__(self):
        self.events = defaultdict(list)

    def write(self, topic, events, position):
        self.events[topic.name] += events

    def records(self):
        return {topic: [(offset, encode(event)) for offset, event in kept] for topic, kept in self.events.items()}


def records_of(world):
    logs = {topic.name: world.log.read(topic.name, 0, 0, world.log.end(topic.name, 0)) for topic in Ledger.topics}
    records = {topic: [(record.offset, record.value) for record in log] for topic, log in logs.items()}
    return {topic: some for topic, some in records.items() if some}


def assert_same_records(folder, world):
    inputs, kept = load_folder(folder), Kept()
    feed = Feed(inputs, find_span(inputs))
    with direct_engine(HANDLERS, kept) as engine:
        for periods in feed.steps:
            engine.send(feed.events(periods))
    assert len(kept.events["payments"]) > 50
    assert kept.records() == records_of(world.replay(folder))


@pytest.mark.parametrize("seed", [5, 8, 19, 27, 49])
def test_an_awkward_folder_gives_the_same_records(seed, world, tmp_path):
    AwkwardFolder(seed).write(tmp_path / "folder")
    assert_same_records(tmp_path / "folder", world())


def test_weeks_of_late_data_and_storage_give_the_same_records_while_old_state_is_archived(world, tmp_path):
    options = {"battery": True, "bidding": "expected_cost", "late": True, "sharing": "netting"}
    fairwatt.simulate(tmp_path / "folder", members=4, days=30, period_minutes=60, **options)
    assert_same_records(tmp_path / "folder", world())


def test_an_input_without_a_source_is_named_by_its_place(world):
    start, kept, embedded = 1_704_067_200, Kept(), world()
    steps = (
        [CooperativeFounded(settings=Settings(), first_period=start), DayOpened(day=date(2024, 1, 1))],
        [ReadingSent(period_start=start, member="stranger", energy_kwh=1)],
    )
    with direct_engine(HANDLERS, kept) as engine:
        for events in steps:
            engine.send(events)
            embedded.send(*events)
    assert kept.events["rejections"][0][1].source.startswith("readings/0@")
    assert kept.records() == records_of(embedded)
