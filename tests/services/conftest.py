from datetime import date

import pytest

from fairwatt.events.clock import DayOpened, GateClosed, MeteringClosed, PricesClosed
from fairwatt.events.members import CooperativeFounded, MemberChange, MembersChanged
from fairwatt.rules.periods import parse_instant
from fairwatt.settings import Settings

FEED_IN = {"tariff": {"rule": "feed_in", "price_per_mwh": 100}, "sharing": {"rule": "pro_rata"}}


class Live:
    """A cooperative of hourly periods from midnight on 1 June 2024, driven an event at a time."""

    def __init__(self, world, capacities_kw, settings):
        self.world, self.start = world, parse_instant("2024-06-01T00:00Z")
        self.settings = Settings(period_minutes=60, gate={"minutes_before": 60}, **{**FEED_IN, **settings})
        changes = [MemberChange(member=member, capacity_kw=kw) for member, kw in capacities_kw.items()]
        world.send(
            CooperativeFounded(settings=self.settings, first_period=self.start),
            *(MembersChanged(changes=changes[n : n + 1000]) for n in range(0, len(changes), 1000)),
            DayOpened(day=date(2024, 6, 1)),
        )

    def period(self, hour):
        return self.start + 3600 * hour

    def close(self, *hours):
        closings = (GateClosed, PricesClosed, MeteringClosed)
        self.world.send(*(closing(period_start=self.period(hour)) for hour in hours for closing in closings))

    def column(self, name, hour=0):
        query = f"SELECT member, {name} FROM net_postings WHERE period_start = ?"
        return dict(self.world.query(query, self.period(hour)))

    def reasons(self):
        return [reason for (reason,) in self.world.query("SELECT reason FROM rejections ORDER BY log_offset, line")]


@pytest.fixture
def live(world):
    return lambda capacities_kw, partitions=1, **settings: Live(world(partitions=partitions), capacities_kw, settings)
