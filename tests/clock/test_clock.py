from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from fairwatt.errors import DependencyError
from fairwatt.events.codec import decode
from fairwatt.events.members import CooperativeFounded
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt.runtime.engines.embedded import MemoryLog
from fairwatt.settings import Settings
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import last_tick
from tests.support.live import HOURS, Live

LONDON = CooperativeFounded(settings=Settings(timezone="Europe/London"), first_period="2024-10-26T23:00Z")
START = parse_instant("2024-10-25T23:00Z")


class SendLog(MemoryLog):
    """It remembers each send, and can break one off part of the way through."""

    def __init__(self):
        super().__init__(partitions=3)
        self.sends, self.records_left = [], None

    def send(self, records):
        taken = records[: self.records_left]
        super().send(taken)
        self.sends.append([decode(record.value) for record in taken])
        if self.records_left is not None:
            self.records_left -= len(taken)
        if len(taken) < len(records):
            raise DependencyError("Kafka went away")

    def closings(self, kind):
        return Counter(event.period_start for send in self.sends for event in send if event.type == kind)


def test_a_deadline_is_sent_to_every_partition_once_its_second_has_passed():
    clock = Clock(log := SendLog(), LONDON, START)
    clock.advance(parse_instant("2024-10-26T10:00Z"))
    assert not log.closings("gate_closed")
    clock.advance(parse_instant("2024-10-26T10:00:01Z"))
    assert list(log.closings("gate_closed").values()) == [3] * 50  # The clocks go back on the 27th.
    clock.advance(parse_instant("2024-10-27T00:30:01Z"))
    assert list(map(format_instant, log.closings("metering_closed"))) == ["2024-10-26T23:00Z"]
    assert len(log.closings("prices_closed")) == 3


def test_a_periods_prices_are_confirmed_before_its_metering_is_sent():
    Clock(log := SendLog(), LONDON, START).advance(START + 3 * 86400)
    priced = set()
    for send in log.sends:
        assert {event.period_start for event in send if event.type == "metering_closed"} <= priced
        priced |= {event.period_start for event in send if event.type == "prices_closed"}
    assert len(priced) == 95


def test_the_clock_never_goes_back():
    Clock(log := SendLog(), LONDON, START).advance(START - 3600)
    assert last_tick(log) == START


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 40_000), st.none() | st.integers(0, 200)), max_size=8))
def test_no_deadline_is_lost_however_the_clock_is_interrupted(steps):
    log, now = SendLog(), START
    Clock(log, LONDON, START).advance(START)
    for seconds, log.records_left in steps:
        now += seconds
        try:
            Clock(log, LONDON, last_tick(log)).advance(now)
        except DependencyError:
            continue
    log.records_left = None
    Clock(log, LONDON, last_tick(log)).advance(end := START + 4 * 86400 + 1)
    periods = set(range(LONDON.first_period, end - 5400, 1800))
    for partition in range(3):
        events = [decode(record.value) for record in log.read("readings", partition, 0, log.end("readings", partition))]
        assert {event.period_start for event in events if event.type == "metering_closed"} == periods


def test_weeks_of_downtime_are_all_settled(world, tmp_path):
    live = Live(world(partitions=2), tmp_path / "cooperative")
    live.send("meter", "readings", {"member": "mill", "period_start": HOURS[0], "energy_kwh": 30})
    live.restart_clock()
    live.go_to("2025-03-06T01:00:01Z")
    assert live.world.query("SELECT count(*) FROM net_periods") == [(34 * 24,)]
    assert not live.world.query("FROM rejections")
