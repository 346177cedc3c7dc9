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
        feed.send_to(engine)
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


def test_a_period_too_large_for_the_books_holds_up_none_that_is_settled_with_it(world, tmp_path):
    hours = [f"2024-06-0{1 + hour // 24}T{hour % 24:02}:00Z" for hour in range(60)]
    files = {
        "cooperative.toml": "period_minutes = 60\n[fees]\nshare = 0.1\n",
        "members.csv": "member,capacity_kw\nbig,90000000\nsmall,10\n",
        "forecasts.csv": "member,period_start,forecast_kwh\n" + "".join(f"small,{hour},4\n" for hour in hours),
        "readings.csv": "member,period_start,energy_kwh\n"
        + "".join(f"small,{hour},5\nbig,{hour},{80_000_000 if n == 7 else 9}\n" for n, hour in enumerate(hours)),
        "prices.csv": "period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh\n"
        + "".join(f"{hour},{'20000,20000,20000' if n == 7 else '50,60,40'}\n" for n, hour in enumerate(hours)),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert_same_records(tmp_path, embedded := world())
    assert embedded.query("SELECT period_start FROM parked_periods") == [(1_717_200_000 + 7 * 3600,)]
    assert embedded.query("SELECT count(*) FROM net_periods") == [(59,)]
