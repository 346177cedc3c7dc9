"""Two days of a live cooperative in which everything awkward happens, over a clock change and a month's end."""

import random
from datetime import date
from typing import NamedTuple

from fairwatt.events.base import Event
from fairwatt.events.inputs import ForecastSent, ForecastsSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import CooperativeFounded, Device, MemberChange, MembersChanged, SettingsChanged
from fairwatt.events.money import MonthClosed, PayoutOrdered
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings

HOUR = 3600
DAYS = [date(2024, 3, 30), date(2024, 3, 31), date(2024, 4, 1)]
CAPACITY_KW = {"ash": 100, "birch": 250, "cedar": 40, "leaver": 80, "joiner": 60}
IBAN = "GB82WEST12345698765432"
VARIANTS = [
    {"bidding": "persistence", "storage": "scenarios", "gate": {}},
    {"bidding": "quantile", "storage": "reactive", "gate": {"minutes_before": 60}},
    {"bidding": "expected_cost", "storage": "backup", "gate": {}, "tariff": "probabilistic"},
    {"bidding": "quantile", "storage": "mdp", "gate": {"day_ahead_at": "23:00"}, "sharing": "crps_accuracy"},
]


class Sent(NamedTuple):
    event: Event
    is_misplaced: bool = False


class Advance(NamedTuple):
    """The clock moves on."""

    to: int


class Rest:
    """Nothing more happens until every service has caught up."""


def settings_of(variant, *, stake=10):
    return Settings(
        currency="GBP",
        timezone="Europe/London",
        period_minutes=60,
        gate=variant["gate"],
        history={"days": 1, "lag_days": 1},
        tariff={"rule": variant.get("tariff", "imbalance")},
        sharing={"rule": variant.get("sharing", "wager"), "stake_per_mwh": stake},
        bidding={"strategy": variant["bidding"], "warm_up_days": 1, "training_days": 2},
        storage={"strategy": variant["storage"], "levels": 5, "price_days": 1},
        membership={"window_days": 2, "min_days": 1},
    )


class Story:
    def __init__(self, number):
        self._variant, self._random = VARIANTS[number % len(VARIANTS)], random.Random(number)
        settings = settings_of(self._variant)
        self._calendar = calendar = Calendar.of(settings)
        self.periods = range(calendar.start_of(DAYS[0]) + 8 * HOUR, calendar.start_of(DAYS[-1]) + 3 * HOUR, HOUR)
        self.founded = CooperativeFounded(settings=settings, first_period=self.periods[0])
        self.start, self._end = calendar.opening_of(DAYS[0]) - HOUR, calendar.deadline_of(self.periods[-1]) + 1
        self._timed = []
        self._decide()
        for period in self.periods:
            self._forecast(period)
            self._meter(period)
            self._price(period)
        self._timed += [(at, Advance(at)) for at in range(self.start + 1, self._end, 5 * HOUR)]
        in_time = [step for at, step in sorted(self._timed, key=lambda timed: timed[0]) if at < self._end]
        self.steps = [*in_time, *self._ending()]

    def _send(self, at, event, *, is_misplaced=False):
        source = f"sender-{len(self._timed)}"
        self._timed.append((at, Sent(event.model_copy(update={"source": source}), is_misplaced)))

    def _decide(self):
        founders = [MemberChange(member=m, capacity_kw=kw, iban=IBAN) for m, kw in CAPACITY_KW.items() if m != "joiner"]
        battery = Device(capacity_kwh=200, charge_kw=80, discharge_kw=80, charge_efficiency=0.9)
        turnover = [MemberChange(member="joiner", capacity_kw=60), MemberChange(member="leaver", status="left")]
        self._send(0, self.founded)
        self._send(0, MembersChanged(changes=[*founders, MemberChange(member="store", capacity_kw=0, device=battery)]))
        self._send(self.start + 12 * HOUR, MembersChanged(changes=turnover, from_day=DAYS[1]))
        self._send(self.periods[0], SettingsChanged(settings=settings_of(self._variant, stake=20), from_day=DAYS[2]))
        self._send(self.periods[9], MembersChanged(changes=turnover, from_day=DAYS[0]))

    def _energy_kwh(self, member):
        return round(self._random.uniform(0.1, 0.9) * CAPACITY_KW[member], 3)

    def _forecast(self, period):
        """Ash hashes keys as librdkafka does, and sends quantiles; anyone may be early, late or silent."""
        gate, chance = self._calendar.gate_of(period), self._random.random
        members = [member for member in CAPACITY_KW if member != "ash" and chance() < 0.9] or ["birch"]
        points = ForecastsSent(period_start=period, members=members, forecast_kwh=list(map(self._energy_kwh, members)))
        self._send(gate - self._random.choice([1, 40 * HOUR]), points)
        for at in self._random.sample([gate - HOUR, gate - 1, gate + 5 * HOUR], self._random.choice([1, 1, 2])):
            quantiles = {"levels": [0.1, 0.9], "quantiles_kwh": [self._energy_kwh("ash") for _ in range(2)]}
            sent = ForecastSent(period_start=period, member="ash", receipt=chance() < 0.2, **quantiles)
            self._send(at, sent, is_misplaced=True)

    def _meter(self, period):
        chance, end = self._random.random, period + HOUR
        members = [member for member in CAPACITY_KW if member != "ash" and chance() < 0.9] or ["birch"]
        energy_kwh = [self._energy_kwh(member) * (1000 if chance() < 0.02 else 1) for member in members]
        self._send(end, ReadingsSent(period_start=period, members=members, energy_kwh=energy_kwh))
        self._send(end, self._reading(period, "ash"), is_misplaced=True)
        if chance() < 0.2:
            self._send(end, ReadingSent(period_start=period, member="store", energy_kwh=-10, stored_kwh=chance() * 200))
        for delay in self._random.choice([(), (), (), (), (5,), (5, 9), (5, 6, 30)]):
            self._send(end + delay * HOUR, self._reading(period, self._random.choice(["birch", "cedar", "leaver"])))

    def _reading(self, period, member):
        return ReadingSent(period_start=period, member=member, energy_kwh=self._energy_kwh(member))

    def _price(self, period):
        """A few come after the period's deadline, so that it waits, and a few are revised."""
        for delay in self._random.choices([(-5,), (9,), (-5, 20)], [12, period < self.periods[-16], 1])[0]:
            spot, cost = round(self._random.uniform(-10, 120), 2), round(self._random.uniform(-30, 30), 2)
            prices = {"day_ahead_per_mwh": spot, "up_per_mwh": spot + max(cost, 0), "down_per_mwh": spot + min(cost, 0)}
            self._send(period + delay * HOUR, PricesSent(period_start=period, **prices))

    def _ending(self):
        """March is closed and paid, and then its first period is corrected from the wrong partition."""
        end = self._end
        yield from (Advance(end), Rest(), Sent(MonthClosed(month="2024-03", at=end)))
        yield Sent(PayoutOrdered(number=1, month="2024-03", execution_day=DAYS[-1], at=end))
        yield from (Sent(self._reading(self.periods[0], "ash"), is_misplaced=True), Rest(), Advance(end + 1), Rest())
