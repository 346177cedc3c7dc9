"""Redis holds the windows and the open periods, however long the cooperative runs and whatever is sent early."""

from contextlib import closing
from datetime import date, timedelta
from unittest.mock import patch

import pytest

from fairwatt.events.clock import CutoffReached, DayOpened, Ticked
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import CooperativeFounded, Device, MemberChange, MembersChanged
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.state.shelves import State
from fairwatt.settings import Settings
from tests.support.deadlines import GATE, deadlines
from tests.support.world import World

FIRST_DAY, MEMBERS = date(2023, 1, 1), ["ash", "birch", "cedar"]
SETTINGS = Settings(
    period_minutes=60,
    tariff={"rule": "feed_in", "price_per_mwh": 100},
    sharing={"rule": "pro_rata"},
    bidding={"strategy": "quantile"},
    storage={"strategy": "reactive"},
)
CALENDAR = Calendar.of(SETTINGS)


def found(world):
    changes = [MemberChange(member=member, capacity_kw=100) for member in MEMBERS]
    battery = MemberChange(member="store", capacity_kw=0, device=Device(capacity_kwh=9, charge_kw=5, discharge_kw=5))
    founded = CooperativeFounded(settings=SETTINGS, first_period=CALENDAR.start_of(FIRST_DAY), rules_version=2)
    world.send(founded, MembersChanged(changes=[*changes, battery]), DayOpened(day=FIRST_DAY))
    return world


def events_of(day, copies):
    """Of every eighth period only ash's reading is punctual. The others' and the battery's come the next morning."""
    yield DayOpened(day=day)
    periods = CALENDAR.periods_of(day)
    for period in periods:
        when = {"period_start": period}
        yield ForecastsSent(**when, members=MEMBERS, forecast_kwh=[10, 20, 30])
        punctual = 1 if period in periods[::8] else 3
        yield ReadingsSent(**when, members=MEMBERS[:punctual], energy_kwh=[10, 20, 30][:punctual])
        yield PricesSent(**when, day_ahead_per_mwh=50)
        yield from deadlines(period, copies=copies)
    for period in CALENDAR.periods_of(day - timedelta(days=1))[::8] if day > FIRST_DAY else ():
        yield ReadingsSent(period_start=period, members=[*MEMBERS[1:], "store"], energy_kwh=[20, 30, 0])
    yield Ticked(at=periods[9])
    yield CutoffReached(at=CALENDAR.deadline_of(periods[-1]))


def held_bytes(world):
    """Without the last batch's outputs, which would hide a slow leak."""
    hashes = (world.redis.hgetall(key) for key in world.redis.scan_iter(f"{world.prefix}:*"))
    return sum(len(field) + len(value) for fields in hashes for field, value in fields.items() if field != b"#outbox")


def weekly_sizes(world, weeks):
    sizes = []
    for week in range(weeks):
        days = (FIRST_DAY + timedelta(weeks=week, days=day) for day in range(7))
        world.send(*(event for day in days for event in events_of(day, world.log.partitions)))
        world.log.forget()
        sizes.append(held_bytes(world))
    return sizes


def growth(sizes):
    """Shelves leave Redis a fortnight's worth at a time, so the peaks are compared."""
    return max(sizes[-6:]) / max(sizes[9:15])


@pytest.fixture(scope="module", params=[21, pytest.param(52, marks=pytest.mark.slow)], ids="{} weeks".format)
def months(request, redis_url, tmp_path_factory):
    with closing(World(redis_url, tmp_path_factory.mktemp("growth") / "world", partitions=2)) as world:
        yield world, weekly_sizes(found(world), request.param)


def test_redis_stays_flat_once_the_windows_are_full(months):
    assert growth(months[1]) < 1.05


@pytest.mark.slow
def test_redis_grows_without_retirement(world):
    with patch.object(State, "retire", lambda *_, **__: None):
        assert growth(weekly_sizes(found(world()), 18)) > 1.05


def test_a_reading_that_is_months_old_is_corrected_after_a_restart(months):
    world, period = months[0], CALENDAR.start_of(date(2023, 1, 20))
    world.restart()
    world.send(ReadingSent(period_start=period, member="ash", energy_kwh=40), Ticked(at=period + 340 * 86400))
    query = "SELECT sum(day_ahead_micros + real_time_micros) FROM revisions WHERE period_start = ? AND revision = 3"
    assert world.query(query, period) == [(30_000 * 100,)]
    assert world.query("SELECT energy_wh FROM net_postings WHERE period_start = ? AND member = 'ash'", period) == [
        (40_000,)
    ]


def test_what_is_sent_weeks_early_waits_outside_redis_and_counts_in_the_end(world):
    early, day = found(world()), FIRST_DAY + timedelta(days=20)
    period = CALENDAR.start_of(day)
    for samples_kwh in ([[1.23456789] * 1000] * 3, [[7.0] * 1000] * 3):
        early.send(*[ForecastsSent(period_start=period, members=MEMBERS, samples_kwh=samples_kwh)] * 400)
    assert held_bytes(early) < 100_000
    early.send(DayOpened(day=day), *deadlines(period, GATE))
    assert early.query('SELECT DISTINCT "values"[1] FROM distributions') == [(7000,)]
