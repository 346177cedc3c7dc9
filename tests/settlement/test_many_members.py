"""A cooperative too large for one event."""

from datetime import date

import numpy as np

from fairwatt.events.clock import DayOpened
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.events.topics import TOPICS

IDS = [f"m{number:05}" for number in range(10_400)]
SETTINGS = {"tariff": {"rule": "imbalance"}, "sharing": {"rule": "wager"}, "history": {"days": 1, "lag_days": 1}}


def run(cooperative, order, partitions):
    """One busy hour on each of two days, with a leaver, missing readings and a correction."""
    random = np.random.default_rng(5)
    coop = cooperative({IDS[n]: 100 + n % 7 for n in order}, partitions=partitions, **SETTINGS)
    coop.world.send(
        MembersChanged(changes=[MemberChange(member=IDS[3], status="left")]), DayOpened(day=date(2024, 6, 2))
    )
    for hour in (0, 24):
        period, (forecast, energy) = coop.period(hour), random.uniform(1, 99, (2, len(IDS))).round(3).tolist()
        coop.world.send(
            ForecastsSent(period_start=period, members=IDS, forecast_kwh=forecast),
            ReadingsSent(period_start=period, members=IDS[50:], energy_kwh=energy[50:]),
            PricesSent(period_start=period, day_ahead_per_mwh=50.01, up_per_mwh=81.3, down_per_mwh=29.9),
        )
    coop.close(*range(25))
    coop.world.send(ReadingSent(member=IDS[7], period_start=coop.period(24), energy_kwh=5))
    coop.tick()
    return coop


def test_pay_depends_on_neither_the_order_of_joining_nor_the_partitions(cooperative):
    plain = run(cooperative, range(len(IDS)), 1)
    shuffled = run(cooperative, np.random.default_rng(6).permutation(len(IDS)).tolist(), 2)
    paid = plain.column("micros", 24)
    assert paid == shuffled.column("micros", 24)
    assert set(paid) == set(IDS) - {IDS[3]}
    assert plain.world.query("SELECT income_micros FROM net_periods WHERE revision = 2") == [(sum(paid.values()),)]
    assert np.count_nonzero(list(plain.column("accuracy_micros", 24).values())) > 10_000
    log = plain.world.log
    assert max(len(r.value) for name in TOPICS for r in log.read(name, 0, 0, log.end(name, 0))) < 1_000_000
