"""A pilot on the real clock in which nearly everything is late. Its hours count from midnight on 1 March 2024.

| Member    | Its readings                                                       |
|-----------|--------------------------------------------------------------------|
| mill      | at 09:00 next morning; two of them are corrected later             |
| hill      | its own estimates at once, and actual ones two days after the day  |
| silent    | never                                                              |
| newcomer  | punctual; it joins on the third day                                |
| battery   | the first day's next morning, and then never                       |

Imbalance prices come at 15:00 next day, which is after the gate. The first day's come at once.
"""

from collections import defaultdict
from datetime import date

import numpy as np

from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingSent
from fairwatt.events.members import CooperativeFounded, Device, MemberChange, MembersChanged, RulesAdopted
from fairwatt.rules.periods import parse_instant
from fairwatt.settings import Settings
from fairwatt_services.clock.clock import Clock
from tests.support.pages import Site

START, HOUR = parse_instant("2024-03-01T00:00Z"), 3600
FIRST, JOINS = 18, 48
CAPACITY_KW = {"mill": 100, "hill": 60, "silent": 50, "newcomer": 80}
SETTINGS = Settings(
    period_minutes=60, history={"days": 3}, storage={"strategy": "reactive"}, membership={"min_days": 1}
)


def at(hour):
    return START + round(hour * HOUR)


class LatePilot:
    """Periods have inputs up to hour `last`, and the clock stops at `until`. Version 2 may begin on a later day.

    With `paid_every`, only every so many hours ever get their imbalance prices. The others still enter histories.
    """

    def __init__(self, world, *, last, until, version_2_from=None, paid_every=1):
        self.world, self.kwh, self._paid_every = world, {}, paid_every
        rules_version = 1 if version_2_from else 2
        founded = CooperativeFounded(settings=SETTINGS, first_period=at(FIRST), rules_version=rules_version)
        changes = [MemberChange(member=member, capacity_kw=kw) for member, kw in CAPACITY_KW.items()]
        device = Device(capacity_kwh=500, charge_kw=20, discharge_kw=20)
        world.send(
            founded,
            MembersChanged(changes=[*changes[:3], MemberChange(member="battery", capacity_kw=0, device=device)]),
            MembersChanged(changes=changes[3:], from_day=date(2024, 3, 3)),
            *([RulesAdopted(rules_version=2, from_day=version_2_from)] if version_2_from else []),
        )
        inputs, clock, random = defaultdict(list), Clock(world.log, founded, at(-24)), np.random.default_rng(3)
        for hour in range(FIRST, last + 1):
            for when, event in self._inputs(hour, random):
                inputs[when].append(event)
        for when in sorted({*(when for when in inputs if when < until), until}):
            clock.advance(at(when))
            world.send(*inputs[when])
            clock.advance(at(when) + 10)
        world.send()
        self.site = Site(world, at(until))

    def _inputs(self, hour, random):
        period, midnight, wind = at(hour), hour // 24 * 24, random.uniform(0.2, 0.7)
        members = [member for member in CAPACITY_KW if member != "newcomer" or hour >= JOINS]
        forecasts = [round(CAPACITY_KW[member] * wind, 3) for member in members]
        yield midnight - 15, ForecastsSent(period_start=period, members=members, forecast_kwh=forecasts)
        yield midnight - 9, PricesSent(period_start=period, day_ahead_per_mwh=50)
        if hour % self._paid_every == 0:
            yield midnight + (39 if midnight else 9), PricesSent(period_start=period, up_per_mwh=80, down_per_mwh=30)
        for member in members:
            self.kwh[member, hour] = round(CAPACITY_KW[member] * (wind + random.uniform(-0.2, 0.2)), 3)

        def reading(member, **fields):
            return ReadingSent(
                period_start=period, member=member, **{"energy_kwh": self.kwh.get((member, hour))} | fields
            )

        yield midnight - 9, reading("hill", energy_kwh=45, estimated=True)
        yield midnight + 33, reading("mill")
        yield midnight + 81, reading("hill")
        if hour in (20, 30):
            yield 63, reading("mill", energy_kwh=7)
        if hour >= JOINS:
            yield midnight - 9, reading("newcomer")
        if not midnight:
            yield 33, reading("battery", energy_kwh=1)
