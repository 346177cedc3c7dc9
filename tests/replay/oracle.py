"""A second, slow calculation of a replay, in plain Python, that shares no code with the product.

It covers folders without storage, under the bidding strategies `forecast` and `given`, written with UTC times.
Energy is in kWh and money is not rounded.
"""

import csv
import math
import tomllib
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

DEFAULTS = {
    "gate": {"day_ahead_at": "11:00"},
    "metering": {"deadline_minutes": 60},
    "history": {"days": 30, "lag_days": 2, "floor": 0.3},
    "tariff": {"rule": "imbalance", "impact": 0, "k": 0.05, "alpha": 9, "beta": 2, "log_base": 2},
    "sharing": {"rule": "wager", "stake_per_mwh": 10, "normalise": True},
    "bidding": {"strategy": "forecast"},
}
MARKET_TARIFFS = ("imbalance", "probabilistic", "penalty")


class Forecast(NamedTuple):
    point: float
    knots: list | None = None  # The corners of the CDF, as (energy, probability).


class Line(NamedTuple):
    member: str
    group: str
    f: float
    y: float
    cap: float
    crps: float
    score: float
    w: float | None


def share(part, total):
    return part / total if total else 0.0


def mean_distance(samples):
    """E|X - X'| over all pairs, gap by gap: a gap lies between k of the samples and the others."""
    n = len(samples)
    return sum(2 * k * (n - k) * (b - a) for k, (a, b) in enumerate(pairwise(sorted(samples)), 1)) / n**2


def sample_crps(samples, y):
    return fmean(abs(x - y) for x in samples) - mean_distance(samples) / 2


def knots_of(quantiles, cap):
    knots = list(zip(sorted(quantiles.values()), sorted(quantiles), strict=True))
    if len(knots) == 1:
        return [(knots[0][0], 0), (knots[0][0], 1)]
    (x0, p0), (x1, p1), (x2, p2), (x3, p3) = *knots[:2], *knots[-2:]
    low, high = x0 - p0 * (x1 - x0) / (p1 - p0), x3 + (1 - p3) * (x3 - x2) / (p3 - p2)
    return [(max(low, 0), 0), *knots, (min(high, cap), 1)]


def knot_mean(knots):
    return sum((a + b) / 2 * (pb - pa) for (a, pa), (b, pb) in pairwise(knots))


def knot_crps(knots, y):
    """Simpson's rule is exact here, as the integrand is a parabola on each piece."""
    total = max(knots[0][0] - y, 0) + max(y - knots[-1][0], 0)
    for (a, pa), (b, pb) in pairwise(knots):
        cut = min(max(y, a), b)
        for left, right, step in ((a, cut, 0), (cut, b, 1)):
            if right > left:
                u, v, w = (pa + (pb - pa) * (x - a) / (b - a) - step for x in (left, (left + right) / 2, right))
                total += (right - left) * (u * u + 4 * v * v + w * w) / 6
    return total


class Oracle:
    """Gives `payments` by (member, start), `periods` by start, and `rejected` as (file, line)."""

    def __init__(self, folder, first_day=date.min, last_day=date.max):
        self.folder, self.first_day, self.last_day = folder, first_day, last_day
        given = tomllib.loads((folder / "cooperative.toml").read_text())
        self.settings = {name: values | given.get(name, {}) for name, values in DEFAULTS.items()}
        self.zone, self.length = ZoneInfo(given["timezone"]), timedelta(minutes=given["period_minutes"])
        self.members = {row["member"]: row for row in self.rows("members.csv")}
        self.rejected, self.payments, self.periods = set(), {}, {}
        self.errors, self.outputs = defaultdict(list), defaultdict(list)
        self.forecasts, self.readings = self.accepted_forecasts(), self.accepted_readings()
        self.prices = {row["start"]: row for row in sorted(self.timed("prices.csv", "received_at"), key=sent)}
        self.offers = self.accepted_offers()
        for start in self.starts():
            self.remember(start)
            self.settle(start)

    def rows(self, name):
        if not (self.folder / name).exists():
            return []
        with (self.folder / name).open(newline="", encoding="utf-8") as file:
            return [
                {key: value for key, value in row.items() if value} | {"line": (name, line)}
                for line, row in enumerate(csv.DictReader(file), 2)
            ]

    def timed(self, name, column):
        """The rows of the chosen days. One without a time of its own is sent at the last moment."""
        for row in self.rows(name):
            start = datetime.fromisoformat(row["period_start"])
            due = self.gate(start) if column == "issued_at" else self.deadline(start)
            at = datetime.fromisoformat(row[column]) if column in row else due
            if self.first_day <= self.day(start) <= self.last_day:
                yield row | {"start": start, "at": at, "late": at > due}

    def day(self, start):
        return start.astimezone(self.zone).date()

    def gate(self, start):
        gate = self.settings["gate"]
        if "minutes_before" in gate:
            return start - timedelta(minutes=gate["minutes_before"])
        eve = self.day(start) - timedelta(days=1)
        return datetime.combine(eve, time.fromisoformat(gate["day_ahead_at"]), self.zone).astimezone(UTC)

    def deadline(self, start):
        return start + self.length + timedelta(minutes=self.settings["metering"]["deadline_minutes"])

    def starts(self):
        stamps = [row["period_start"] for name in ("forecasts.csv", "readings.csv") for row in self.rows(name)]
        start, last = datetime.fromisoformat(min(stamps)), datetime.fromisoformat(max(stamps))
        while start <= last:
            if self.first_day <= self.day(start) <= self.last_day:
                yield start
            start += self.length

    def roster(self, start):
        today = self.day(start).isoformat()
        return [m for m, row in self.members.items() if row.get("joined", today) <= today <= row.get("left", today)]

    def cap(self, member):
        return float(self.members[member]["capacity_kw"]) * (self.length / timedelta(hours=1))

    def group(self, member):
        return self.members[member].get("group", "all")

    def accepted_forecasts(self):
        accepted = {}
        for row in sorted(self.timed("forecasts.csv", "issued_at"), key=sent):
            member, values = row["member"], {key: float(row[key]) for key in row if key.endswith("_kwh")}
            known = member in self.roster(row["start"])
            if row["late"] or not known or not all(0 <= value <= self.cap(member) for value in values.values()):
                self.rejected.add(row["line"])
                continue
            quantiles = {float(key[1:-4]) / 100: value for key, value in values.items() if key.startswith("q")}
            knots = knots_of(quantiles, self.cap(member)) if quantiles else None
            mean = knots and knot_mean(knots)
            accepted[member, row["start"]] = Forecast(round(values.get("forecast_kwh", mean), 3), knots)
        return accepted

    def accepted_readings(self):
        accepted = defaultdict(list)
        for row in sorted(self.timed("readings.csv", "received_at"), key=sent):
            member = row["member"]
            if member not in self.roster(row["start"]) or float(row["energy_kwh"]) > 1.25 * self.cap(member):
                self.rejected.add(row["line"])
            else:
                accepted[member, row["start"]].append(row)
        return accepted

    def accepted_offers(self):
        rows = sorted(self.timed("offers.csv", "issued_at"), key=sent)
        self.rejected |= {row["line"] for row in rows if row["late"]}
        return {row["start"]: float(row["offer_kwh"]) for row in rows if not row["late"]}

    def energies(self, start, *, final):
        """Each member's energy, and the members whose meters measured it."""
        energy, measured = {}, set()
        for member in self.roster(start):
            if rows := [row for row in self.readings[member, start] if final or not row["late"]]:
                energy[member] = max(float(rows[-1]["energy_kwh"]), 0)
                measured |= {member} if rows[-1].get("quality") != "estimated" else set()
        read = set(energy)
        for member in set(self.roster(start)) - read:
            peers = [other for other in read if self.group(other) == self.group(member)]
            load = share(sum(energy[peer] for peer in peers), sum(map(self.cap, peers)))
            energy[member] = round(self.cap(member) * load, 3)
        return energy, measured

    def scale(self, f, cap):
        return max(f, self.settings["history"]["floor"] * cap)

    def forecast(self, member, start):
        return self.forecasts.get((member, start), Forecast(0.0))

    def remember(self, start):
        """Adds the first settlement to the history. The cooperative's is kept under None."""
        energy, measured = self.energies(start, final=False)
        for member in measured:
            self.outputs[member, self.day(start)].append(energy[member])
            if f := self.forecast(member, start).point:
                self.errors[member, self.day(start)].append((energy[member] - f) / self.scale(f, self.cap(member)))
        if f := sum(self.forecast(member, start).point for member in energy):
            scale = self.scale(f, sum(map(self.cap, energy)))
            self.errors[None, self.day(start)].append((sum(energy.values()) - f) / scale)

    def window(self, values, member, start):
        history = self.settings["history"]
        days = [self.day(start) - timedelta(days=history["lag_days"] + back) for back in range(history["days"])]
        return [value for day in days for value in values[member, day]]

    def samples(self, member, start, f, cap):
        errors = self.window(self.errors, member, start)
        return [f + self.scale(f, cap) * error for error in errors] if f and errors else [f]

    def line(self, member, start, y):
        (f, knots), cap = self.forecast(member, start), self.cap(member)
        crps = knot_crps(knots, y) if knots else sample_crps(self.samples(member, start, f, cap), y)
        outputs = self.window(self.outputs, member, start)
        score = 1 / (1 + share(crps, self.scale(f, cap)))
        return Line(member, self.group(member), f, y, cap, crps, score, fmean(outputs) if outputs else None)

    def settle(self, start):
        lines = [self.line(member, start, y) for member, y in self.energies(start, final=True)[0].items()]
        f, y, cap = (sum(getattr(line, name) for line in lines) for name in ("f", "y", "cap"))
        crps = sample_crps(self.samples(None, start, f, cap), y)
        offer = self.offers.get(start, f) if self.settings["bidding"]["strategy"] == "given" else f
        income = self.income(start, f, offer, y, crps, score=1 / (1 + share(crps, self.scale(f, cap))))
        amounts = [self.amount(start, income, line, lines) for line in lines]
        self.periods[start] = {"forecast_kwh": f, "offer_kwh": offer, "energy_kwh": y, "crps_kwh": crps}
        self.periods[start] |= {"income": income, "retained": income - sum(amounts)}
        for line, amount in zip(lines, amounts, strict=True):
            paid = {"energy_kwh": line.y, "crps_kwh": line.crps, "score": line.score, "amount": amount}
            self.payments[line.member, start] = paid

    def price(self, start, name):
        return float(self.prices[start][f"{name}_per_mwh"]) / 1000

    def bell(self, f, y):
        tariff = self.settings["tariff"]
        return 1 / (1 + tariff["alpha"] * (abs(f - y) / y) ** tariff["beta"]) if y else 0.0

    def income(self, start, f, offer, y, crps, score):
        tariff, d = self.settings["tariff"], y - offer
        if tariff["rule"] not in MARKET_TARIFFS:
            bonus = self.bell(f, y) * math.log(max(y, 1), tariff["log_base"])
            factor = {"feed_in": 1, "crps_accuracy": score, "point_accuracy": bonus}[tariff["rule"]]
            return tariff["price_per_mwh"] / 1000 * y * factor
        spot = self.price(start, "day_ahead")
        if tariff["rule"] == "penalty":
            return spot * offer - abs(spot) * (1 + tariff["k"]) * abs(d)
        up, down = self.price(start, "up"), self.price(start, "down")
        if tariff["rule"] == "probabilistic":
            return spot * y - (up - down) / 2 * crps
        return spot * offer + d * (down if d > 0 else up) - tariff["impact"] * (d / 1000) ** 2

    def amount(self, start, income, me, lines):
        sharing, total = self.settings["sharing"], sum(line.y for line in lines)
        if sharing["rule"] == "pro_rata":
            return income * share(me.y, total)
        if sharing["rule"] == "point_accuracy":
            whole = sum(line.y * self.bell(line.f, line.y) for line in lines) if sharing["normalise"] else total
            return income * share(me.y * self.bell(me.f, me.y), whole)
        if sharing["rule"] == "crps_accuracy":
            others = sum(line.y * line.score for line in lines if line is not me)
            return income * share(me.y * me.score, me.y + others)
        market = self.settings["tariff"]["rule"] in MARKET_TARIFFS
        price = self.price(start, "day_ahead") if market else share(income, total)
        weights = sum(line.w or 0 for line in lines)
        part = (me.w or 0) / weights if weights else share(me.cap, sum(line.cap for line in lines))
        return price * me.y + (income - price * total) * part + self.accuracy(me, lines)

    def accuracy(self, me, lines):
        rivals = [line for line in lines if line.group == me.group and line.w is not None]
        if me.w is None or not (weights := sum(line.w for line in rivals)):
            return 0.0
        due = me.w / weights * sum(line.crps for line in rivals)
        return self.settings["sharing"]["stake_per_mwh"] / 1000 * (due - me.crps)


def sent(row):
    return row["at"], row["line"]
