"""Three days of a live cooperative in which everything awkward happens, over a clock change and a month's end."""

import random
from datetime import date
from typing import NamedTuple

from fairwatt.events.base import Event
from fairwatt.events.clock import Closing
from fairwatt.events.inputs import ForecastSent, ForecastsSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import (
    CooperativeFounded,
    Device,
    MemberChange,
    MembersChanged,
    RulesAdopted,
    SettingsChanged,
)
from fairwatt.events.money import MonthClosed, PayoutOrdered
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt_services.clock.clock import Clock

HOUR = 3600
DAYS = [date(2024, 3, 29), date(2024, 3, 30), date(2024, 3, 31), date(2024, 4, 1)]
CAPACITY_KW = {"ash": 100, "birch": 250, "cedar": 40, "leaver": 80, "joiner": 60}
IBAN = "GB82WEST12345698765432"
VARIANTS = [
    {"bidding": "persistence", "storage": "scenarios", "gate": {"day_ahead_at": "11:30"}},
    {"bidding": "quantile", "storage": "reactive", "gate": {"minutes_before": 60}},
    {"bidding": "expected_cost", "storage": "backup", "gate": {}, "tariff": "probabilistic"},
    {"bidding": "quantile", "storage": "mdp", "gate": {"day_ahead_at": "23:00"}, "sharing": "crps_accuracy"},
    {"bidding": "persistence", "storage": "scenarios", "gate": {}, "rules": 1},
    {"bidding": "quantile", "storage": "backup", "gate": {"minutes_before": 60}, "rules": "upgraded"},
    # A deadline that goes to one partition, as in a replay, shows nothing of the others. Only the cutoffs do.
    {"bidding": "expected_cost", "storage": "backup", "gate": {"day_ahead_at": "11:30"}, "one_copy": True},
    {"bidding": "quantile", "storage": "reactive", "gate": {"minutes_before": 15}, "one_copy": True, "deadline": 0},
]
# Hours after a period's end, or the next morning, or never.
MORNING, NEVER = "morning", None
DELAYS = (0, 0, 1.5, 4, MORNING, MORNING, 30, NEVER)


class Sent(NamedTuple):
    event: Event
    is_misplaced: bool = False


class Advance(NamedTuple):
    """The clock moves on."""

    to: int


class Rest:
    """Nothing more happens until every service has caught up."""


class StoryClock(Clock):
    """Until `upgraded_at` it is the clock of a release that knew only rules version 1, and sent no cutoffs."""

    upgraded_at, sends_one_copy = 0, False

    def _send(self, events):
        once = {"copies": 1} if self.sends_one_copy else {}
        super()._send([event.model_copy(update=once) if isinstance(event, Closing) else event for event in events])

    def _cutoff(self, is_due):
        return super()._cutoff(is_due) if self.now >= self.upgraded_at else []


def settings_of(variant, *, stake=10):
    return Settings(
        curtailment={
            "enabled": "limit" in variant,
            "limit_per_mwh": variant.get("limit", 0),
            "plants": "all" if "limit" in variant else "marked",
        },
        currency="GBP",
        timezone="Europe/London",
        period_minutes=60,
        gate=variant["gate"],
        metering={"deadline_minutes": variant.get("deadline", 60)},
        history={"days": 2, "lag_days": 1},
        tariff={"rule": variant.get("tariff", "imbalance")},
        sharing={"rule": variant.get("sharing", "wager"), "stake_per_mwh": stake},
        bidding={
            "strategy": variant["bidding"],
            "warm_up_days": 1,
            "training_days": 3,
            "retrain_days": 1,
            "use_last_error": "limit" in variant,
        },
        storage={"strategy": variant["storage"], "levels": 5, "price_days": 1},
        membership={"window_days": 2, "min_days": 1},
    )


class Story:
    """With `loses_late_readings`, it is the same story but for the readings that miss their deadline."""

    def __init__(self, number, *, loses_late_readings=False):
        self._variant, self._random = VARIANTS[number % len(VARIANTS)], random.Random(number)
        if number % 16 in (8, 9, 14):
            self._variant = self._variant | {"limit": 25, "sharing": "netting", "rules": 3}
        self._loses_late_readings, self._may_misplace = loses_late_readings, not self._variant.get("one_copy")
        settings, rules = settings_of(self._variant), self._variant.get("rules", 2)
        self._calendar = calendar = Calendar.of(settings)
        self.periods = range(calendar.start_of(DAYS[0]) + 2 * HOUR, calendar.start_of(DAYS[-1]) + 3 * HOUR, HOUR)
        self.founded = CooperativeFounded(
            settings=settings, first_period=self.periods[0], rules_version=1 if rules == "upgraded" else rules
        )
        self.start, self._end = calendar.opening_of(DAYS[0]) - HOUR, calendar.deadline_of(self.periods[-1]) + 1
        self._timed = []
        self._decide()
        self._upgraded_at = self.periods[12] if rules == "upgraded" else 0
        if self._upgraded_at:
            self._send(self._upgraded_at, RulesAdopted(rules_version=2, from_day=DAYS[2]))
        senders = [*CAPACITY_KW, "store", "market"]
        self._delays = {(sender, day): self._random.choice(DELAYS) for sender in senders for day in DAYS}
        self._delays["birch", DAYS[0]] = self._delays["market", DAYS[0]] = MORNING  # So the first day teaches late.
        for period in self.periods:
            self._forecast(period)
            self._meter(period)
            self._price(period)
        midnight = calendar.start_of(DAYS[-1])
        self._correct_just_before(calendar.gate_of(midnight))
        if calendar.gate_minutes_before is None:
            self._correct_just_before(calendar.deadline_of(midnight - HOUR))  # The day's ranking.
        self._timed += [(at, Advance(at)) for at in range(self.start + 1, self._end, 5 * HOUR)]
        in_time = [step for at, step in sorted(self._timed, key=lambda timed: timed[0]) if at < self._end]
        self.steps = [*in_time, *self._ending()]

    def clock(self, log, last_tick):
        clock = StoryClock(log, self.founded, last_tick)
        clock.upgraded_at, clock.sends_one_copy = self._upgraded_at, not self._may_misplace
        return clock

    def _send(self, at, event, *, is_misplaced=False):
        is_reading = isinstance(event, ReadingSent | ReadingsSent)
        if self._loses_late_readings and is_reading and at > self._calendar.deadline_of(event.period_start):
            return
        source = f"sender-{len(self._timed)}"
        self._timed.append((at, Sent(event.model_copy(update={"source": source}), is_misplaced and self._may_misplace)))

    def _decide(self):
        founders = [MemberChange(member=m, capacity_kw=kw, iban=IBAN) for m, kw in CAPACITY_KW.items() if m != "joiner"]
        battery = Device(capacity_kwh=200, charge_kw=80, discharge_kw=80, charge_efficiency=0.9)
        turnover = [MemberChange(member="joiner", capacity_kw=60), MemberChange(member="leaver", status="left")]
        self._send(0, self.founded)
        self._send(0, MembersChanged(changes=[*founders, MemberChange(member="store", capacity_kw=0, device=battery)]))
        self._send(self.start + 12 * HOUR, MembersChanged(changes=turnover, from_day=DAYS[2]))
        self._send(self.periods[0], SettingsChanged(settings=settings_of(self._variant, stake=20), from_day=DAYS[3]))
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

    def _arrival(self, sender, period):
        """When a sender's value for a period comes, if ever."""
        day = self._calendar.day_of(period)
        if (delay := self._delays[sender, day]) == MORNING:
            return self._calendar.periods_of(day).stop + 5 * HOUR
        return None if delay is NEVER else period + HOUR + int(delay * HOUR)

    def _meter(self, period):
        """Ash is punctual, and the others come as their day does. Some readings are guesses, wrong or corrected."""
        chance, end, batches = self._random.random, period + HOUR, {}
        for member in CAPACITY_KW:
            if member != "ash" and chance() < 0.95 and (at := self._arrival(member, period)):
                batches.setdefault(at, []).append(member)
        for at, members in batches.items():
            energy_kwh = [self._energy_kwh(member) * (1000 if chance() < 0.02 else 1) for member in members]
            self._send(at, ReadingsSent(period_start=period, members=members, energy_kwh=energy_kwh))
        self._send(end, self._reading(period, "ash"), is_misplaced=True)
        if chance() < 0.3 and (at := self._arrival("store", period)):
            self._send(at, ReadingSent(period_start=period, member="store", energy_kwh=-10, stored_kwh=chance() * 200))
        for delay in self._random.choice([(), (), (), (), (), (0,), (5,), (5, 9), (5, 6, 30)]):
            member, sender = self._random.choice(["birch", "cedar", "leaver"]), self._random.choice(["member", "meter"])
            self._send(end + delay * HOUR, self._reading(period, member, estimated=chance() < 0.2, sent_by=sender))

    def _reading(self, period, member, **details):
        return ReadingSent(period_start=period, member=member, energy_kwh=self._energy_kwh(member), **details)

    def _price(self, period):
        """The imbalance prices come as their day does, or else just before the end. A few are revised."""
        spot, last = round(self._random.uniform(-10, 120), 2), self._end - 1
        self._send(period - 5 * HOUR, PricesSent(period_start=period, day_ahead_per_mwh=spot))
        first = min(self._arrival("market", period) or last, last)
        for at in (first, first + 20 * HOUR)[: self._random.choices([1, 2], [12, 1])[0]]:
            cost = round(self._random.uniform(-30, 30), 2)
            self._send(
                at, PricesSent(period_start=period, up_per_mwh=spot + max(cost, 0), down_per_mwh=spot + min(cost, 0))
            )

    def _correct_just_before(self, decision):
        """Every service is up to date, and then one slow partition is enough to keep a revision from a decision."""
        calm = decision - 600
        self._timed += [(calm, Advance(calm)), (calm, Rest())]
        self._timed += [(decision + later, Advance(decision + later)) for later in (-60, 1, HOUR, 2 * HOUR)]
        for period in [period for period in self.periods if self._calendar.deadline_of(period) < calm][-30::3]:
            self._send(decision - 120, self._reading(period, "birch"))
            self._send(decision - 120, PricesSent(period_start=period, up_per_mwh=self._random.randrange(120, 200)))

    def _ending(self):
        """March is closed and paid, and then its first period is corrected from the wrong partition."""
        end = self._end
        yield from (Advance(end), Rest(), Sent(MonthClosed(month="2024-03", at=end)))
        yield Sent(PayoutOrdered(number=1, month="2024-03", execution_day=DAYS[-1], at=end))
        yield from (Sent(self._reading(self.periods[0], "ash"), self._may_misplace), Rest(), Advance(end + 1), Rest())
