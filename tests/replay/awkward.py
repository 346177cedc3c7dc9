"""Writes small replay folders, from a seed, that hold every awkward thing that the rules allow."""

import csv
import json
import random
from datetime import UTC, date, datetime, time, timedelta
from itertools import product
from zoneinfo import ZoneInfo

from tests.replay.oracle_scores import knot_mean, knots_of

TARIFFS = ("imbalance", "probabilistic", "penalty", "crps_accuracy", "point_accuracy", "feed_in")
RULES = list(product(TARIFFS, ("wager", "pro_rata", "point_accuracy", "crps_accuracy")))
PLACES = [  # A zone, and a day on which its clocks change if they ever do.
    ("Europe/London", "2024-03-31"),
    ("Europe/Berlin", "2024-10-27"),
    ("Australia/Adelaide", "2024-04-07"),
    ("Australia/Adelaide", "2024-10-06"),
    ("America/St_Johns", "2023-11-05"),
    ("America/Santiago", "2024-09-08"),
    ("America/Santiago", "2024-04-06"),
    ("America/Havana", "2024-11-03"),
    ("Pacific/Chatham", "2024-09-29"),
    ("Pacific/Kiritimati", "2024-01-01"),
    ("Asia/Kolkata", "2024-02-29"),
    ("Asia/Kathmandu", "2023-12-31"),
    ("UTC", "2024-06-01"),
]
IDS = ("007", "7", "north farm", "Ærø", "a", "B", "风电")
QUANTILES = ("q2.5_kwh", "q10_kwh", "q50_kwh", "q90_kwh")
MINUTE = timedelta(minutes=1)
# How many minutes after the deadline a sender's day may come. None is never.
DELAYS = (0, 0, 0, 0, 0, 30, 600, 1500, 1500, 4000, 30_000, None)
SENDERS = ("", "member", "meter", "operator")


class AwkwardFolder:
    """Any 24 seeds in a row pair every tariff with every sharing rule.

    Of any five, one keeps to rules version 1, and one moves from it to version 2.
    """

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        zone, middle = pick.choice(PLACES)
        self.zone, self.minutes = ZoneInfo(zone), pick.choice((5, 15, 30, 30, *[60] * 12))
        first = date.fromisoformat(middle) - timedelta(days=pick.randint(0, 3))
        self.days = [first + timedelta(days=n) for n in range({5: 3, 15: 4}.get(self.minutes, pick.randint(4, 7)))]
        self.settings = self.choose_settings(*RULES[seed % len(RULES)])
        self.members = [self.member(name, n) for n, name in enumerate(pick.sample(IDS, pick.randint(1, 6)))]
        self.starts = self.choose_starts()
        self.silent = {(pick.choice(self.days[1:-1]), name) for name in ("forecast", "reading") if self.chance(0.25)}
        self.first_day = self.days[1] if self.chance(0.2) else None
        self.last_day = self.days[-2] if self.chance(0.2) else None
        changing = ["rules_version = 1", "[rules_changes]", f"{pick.choice(self.days[1:])} = 2"]
        self.versions = ([], [], changing, [], ["rules_version = 1"])[seed % 5]
        self.deliveries = {member["member"]: self.choose_deliveries() for member in self.members}
        self.guesses = self.chance(0.3)  # Whether a late sender has an estimate in by the deadline.

    def chance(self, probability):
        return self.random.random() < probability

    def choose_settings(self, tariff, sharing):
        pick = self.random.choice
        hour, minutes = pick(("11:00", "00:00", "02:30", "23:59")), pick((0, 45, 60, 1440))
        terms = {"impact": pick((0, 0.07)), "k": pick((0.05, 1)), "alpha": pick((9, 1)), "beta": pick((2, 1.5))}
        return {
            "gate": pick(({"day_ahead_at": hour}, {"minutes_before": minutes})),
            "metering": {"deadline_minutes": pick((0, 7, 60, 60, 600, 4000))},
            "history": {"days": pick((1, 2, 30)), "lag_days": pick((1, 1, 2, 3)), "floor": pick((0.01, 0.3, 1))},
            "tariff": {"rule": tariff, "price_per_mwh": pick((80, 47.53)), "log_base": pick((2, 10)), **terms},
            "sharing": {"rule": sharing, "stake_per_mwh": pick((10, 33.3)), "normalise": self.chance(0.5)},
            "bidding": {"strategy": pick(("forecast", "given"))},
            "membership": {"window_days": pick((2, 3, 30)), "min_days": pick((1, 1, 2)), "probation_below": 0.7},
        }

    def member(self, name, number):
        joined, left = sorted(self.random.choices(self.days, k=2))
        return {
            "member": name,
            "capacity_kw": round(self.random.choice((4, 40, 900, 900, 900, 50_000)) * self.random.uniform(1, 2), 3),
            "group": self.random.choice(("wind", "wind", "wind", "solar", "")),
            "joined": joined if number and self.chance(0.3) else "",
            "left": left if number and self.chance(0.3) else "",
        }

    def choose_starts(self):
        days = (self.days[0], self.days[-1] + timedelta(days=1))
        first, end = (datetime.combine(day, time(), self.zone).astimezone(UTC) for day in days)
        length = self.minutes * MINUTE
        starts = [first + n * length for n in range((end - first) // length)]
        early, late = (self.random.choice((0, self.random.randrange(1200 // self.minutes))) for _ in range(2))
        return starts[early : len(starts) - late]

    def gate(self, start):
        gate = self.settings["gate"]
        if "minutes_before" in gate:
            return start - gate["minutes_before"] * MINUTE
        eve = start.astimezone(self.zone).date() - timedelta(days=1)
        return datetime.combine(eve, time.fromisoformat(gate["day_ahead_at"]), self.zone).astimezone(UTC)

    def deadline(self, start):
        return start + (self.minutes + self.settings["metering"]["deadline_minutes"]) * MINUTE

    def stamps(self, due, earliest=3000):
        """When a value was sent: mostly once and unstamped, but also never, again, on the dot, or late."""
        if self.chance(0.85):
            return [""]
        seconds = (-earliest * 60 - 1, -1, 0, 1, 90, 86_400, 400_000)
        return [due + timedelta(seconds=s) for s in self.random.sample(seconds, self.random.randint(0, 3))]

    def choose_deliveries(self):
        """When each of a sender's days comes, by day: 0 if punctually, and None if never."""
        habit = self.random.choice(DELAYS)
        return {day: self.delivery(day, habit if self.chance(0.7) else self.random.choice(DELAYS)) for day in self.days}

    def delivery(self, day, delay):
        if not delay:
            return delay
        end = datetime.combine(day + timedelta(days=1), time(), self.zone).astimezone(UTC)
        if self.chance(0.3):
            return self.near_a_decision(end)
        return self.deadline(end) + timedelta(seconds=self.random.randrange(delay * 60))

    def near_a_decision(self, after):
        """Within a minute of the instant at which a later day's histories are fixed, or a ranking is made."""
        day = after.astimezone(self.zone).date() + timedelta(days=self.random.randint(1, 3))
        midnight = datetime.combine(day, time(), self.zone).astimezone(UTC)
        instant = self.random.choice((self.gate(midnight), self.deadline(midnight - self.minutes * MINUTE)))
        return instant + timedelta(seconds=self.random.choice((-60, -1, 0, 0, 1, 60)))

    def arrivals(self, start, delivery):
        """When a period's rows come from a sender whose day comes at `delivery`. No two come at once."""
        if delivery is None:
            return []
        stamps = self.stamps(self.deadline(start), earliest=1)
        if delivery:
            stamps = [at or delivery for at in stamps]
        if stamps and self.chance(0.04):
            stamps.append(self.near_a_decision(start))
        return list({at or self.deadline(start): at for at in stamps}.values())

    def energy(self, cap):
        load = self.random.choices((self.random.random(), 0, -0.02, 1.1, 1.4), (88, 6, 2, 2, 2))[0]
        return round(load * cap * 0.99, 3)

    def forecast(self, cap):
        if self.chance(0.6):
            return {"forecast_kwh": self.energy(cap)}
        names = sorted(self.random.sample(QUANTILES, self.random.randint(1, 4)), key=QUANTILES.index)
        values = [self.energy(cap) for _ in names]
        row = dict(zip(names, values if self.chance(0.2) else sorted(values), strict=True))
        mean = knot_mean(knots_of({float(name[1:-4]) / 100: value for name, value in row.items()}, cap))
        tie = abs(mean * 1000 % 1 - 0.5) < 0.001  # The rules leave open which way half a Wh is rounded.
        return row | ({"forecast_kwh": self.energy(cap)} if tie or self.chance(0.4) else {})

    def slots(self, kind):
        for start, member in product(self.starts, self.members):
            if (start.astimezone(self.zone).date(), kind) not in self.silent:
                name = "stranger" if self.chance(0.002) and member is self.members[0] else member["member"]
                yield {"member": name, "period_start": start}, member["capacity_kw"] * self.minutes / 60

    def forecasts(self):
        for key, cap in self.slots("forecast"):
            for at in self.stamps(self.gate(key["period_start"])):
                yield key | self.forecast(cap) | {"issued_at": at}

    def readings(self):
        for key, cap in self.slots("reading"):
            start, deliveries = key["period_start"], self.deliveries.get(key["member"])
            delivery = deliveries[start.astimezone(self.zone).date()] if deliveries else 0
            for at in [""] if start in (self.starts[0], self.starts[-1]) else self.arrivals(start, delivery):
                yield key | self.reading(cap, estimated=self.chance(0.1)) | {"received_at": at}
            if delivery and self.guesses and delivery > self.deadline(start):
                yield key | self.reading(cap, estimated=True) | {"received_at": self.deadline(start) - 2.5 * MINUTE}

    def reading(self, cap, *, estimated):
        quality, sender = "estimated" if estimated else "actual", self.random.choice(SENDERS)
        return {"energy_kwh": self.energy(cap), "quality": quality, "sent_by": sender}

    def prices(self):
        """Late imbalance prices may follow a punctual day-ahead price."""
        single, apart, gaps = self.chance(0.3), self.chance(0.5), self.chance(0.2)
        deliveries = self.choose_deliveries()
        for start in self.starts:
            delivery = deliveries[start.astimezone(self.zone).date()]
            spot = round(self.random.uniform(-40, 150), 2)
            if apart:
                yield {"period_start": start, "day_ahead_per_mwh": spot, "received_at": start - 700 * MINUTE}
            for at in self.arrivals(start, delivery) or ([] if gaps else [""]):
                up, down = (round(spot + self.random.uniform(-5, 60) * sign, 2) for sign in (1, -1))
                prices = {"up_per_mwh": up, "down_per_mwh": up if single else down}
                prices |= {} if apart else {"day_ahead_per_mwh": round(spot + self.random.uniform(-3, 3), 2)}
                yield {"period_start": start, **prices, "received_at": at}

    def offers(self):
        cap = self.members[0]["capacity_kw"] * self.minutes / 60
        for start in self.starts:
            for at in self.stamps(self.gate(start)):
                yield {"period_start": start, "offer_kwh": round(self.random.random() * cap * 0.99, 3), "issued_at": at}

    def write(self, folder):
        """Writes the folder, and returns the options to replay it with."""
        folder.mkdir(parents=True)
        lines = [f'timezone = "{self.zone.key}"', f"period_minutes = {self.minutes}", *self.versions]
        for section, values in self.settings.items():
            lines += [f"[{section}]", *(f"{key} = {json.dumps(value)}" for key, value in values.items())]
        (folder / "cooperative.toml").write_text("\n".join(lines), encoding="utf-8")
        write_rows(folder / "members.csv", self.members)
        given = self.settings["bidding"]["strategy"] == "given"
        for rows in (self.forecasts, self.readings, self.prices, *[self.offers] * given):
            table = list(rows())
            if self.chance(0.3):
                self.random.shuffle(table)
            write_rows(folder / f"{rows.__name__}.csv", table)
        days = {"--from": self.first_day, "--to": self.last_day}
        return [f"{option}={day}" for option, day in days.items() if day]


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        for row in rows:
            writer.writerow({key: at.isoformat() if isinstance(at, date) else at for key, at in row.items()})
