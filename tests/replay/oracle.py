"""A second, slow calculation of a replay, in plain Python, that shares no code with the product.

It covers both rules versions, for folders without storage, under the bidding strategies `forecast` and `given`,
written with UTC times. Energy is in kWh and money is not rounded. It keeps no running state: whatever a day
learns is worked out afresh from the rows that were known at the time.
"""

import math
from datetime import date, timedelta
from statistics import fmean
from typing import NamedTuple

from tests.replay.oracle_inputs import AT_FIRST, IN_THE_END, Inputs
from tests.replay.oracle_scores import as_kept, knot_crps, sample_crps, share

PRICES_NEEDED = {"imbalance": {"day_ahead", "up", "down"}, "penalty": {"day_ahead"}}
PRICES_NEEDED["probabilistic"] = PRICES_NEEDED["imbalance"]


class Line(NamedTuple):
    member: str
    group: str
    f: float
    y: float
    cap: float
    crps: float
    score: float
    w: float | None


class Oracle(Inputs):
    """Gives `payments` by (member, start), `periods` by start, and the starts that are `unpriced` for good."""

    def __init__(self, folder, first_day=date.min, last_day=date.max):
        super().__init__(folder, first_day, last_day)
        self.payments, self.periods, self.unpriced = {}, {}, set()
        self.windows = {day: self.window(day) for day in list(self.starts)}
        self.errors = {(day, member): self.own_errors(day, member) for day in self.windows for member in self.members}
        self.joint_errors = {day: self.errors_together(self.taught(day)) for day in self.windows}
        self.weights = {day: self.weigh(day) for day in self.windows}
        for day in self.windows:
            for start in self.starts[day]:
                self.settle(start)

    def window(self, day):
        """The periods that a day learns from, as they were known when its histories were fixed."""
        history = self.settings["history"]
        at = self.gate(self.midnight(day)) if self.version(day) > 1 else AT_FIRST
        days = [day - timedelta(days=history["lag_days"] + back) for back in reversed(range(history["days"]))]
        return {start: self.metered(start, at) for past in days for start in self.starts.get(past, ())}

    def taught(self, day):
        """Those that the cooperative's own history holds."""
        return {
            start: each for start, each in self.windows[day].items() if each.is_well_metered or self.version(day) == 1
        }

    def scale(self, f, cap):
        return max(f, self.settings["history"]["floor"] * cap)

    def error(self, f, y, cap):
        return as_kept((y - f) / self.scale(f, cap))

    def own_errors(self, day, member):
        return [
            self.error(f, metered.energy[member], self.cap(member))
            for start, metered in self.windows[day].items()
            if member in metered.actual and (f := self.forecast(member, start).point)
        ]

    def totals(self, start, energy, without=None):
        members = [member for member in energy if member != without]
        f = sum(self.forecast(member, start).point for member in members)
        return f, sum(energy[member] for member in members), sum(map(self.cap, members))

    def errors_together(self, window, without=None):
        taught = [self.totals(start, metered.energy, without) for start, metered in window.items()]
        return [self.error(f, y, cap) for f, y, cap in taught if f]

    def weigh(self, day):
        """Under version 1 a member without readings has None, and takes no part."""
        window, roster = self.windows[day].values(), self.roster(self.starts[day][0])
        read = {member: [each.energy[member] for each in window if member in each.actual] for member in roster}
        if self.version(day) == 1:
            return {member: fmean(values) if values else None for member, values in read.items()}
        if not window:
            return dict.fromkeys(roster, 0.0)
        present = {member: sum(member in each.energy for each in window) for member in roster}
        own = {m: fmean(values) for m, values in read.items() if values and 2 * len(values) >= present[m]}
        return {member: own.get(member, self.cap(member) * self.load(member, own)) for member in roster}

    def load(self, member, weights):
        peers = [other for other in weights if self.group(other) == self.group(member)] or list(weights)
        return sum(weights[peer] for peer in peers) / sum(map(self.cap, peers)) if peers else 1.0

    def scored(self, errors, f, y, cap):
        """The CRPS and score of a point forecast."""
        crps = sample_crps([f + self.scale(f, cap) * error for error in errors] if f and errors else [f], y)
        return crps, self.score(crps, f, cap)

    def score(self, crps, f, cap):
        return 1 / (1 + share(crps, self.scale(f, cap)))

    def line(self, member, start, y):
        (f, knots), cap, day = self.forecast(member, start), self.cap(member), self.day(start)
        crps = knot_crps(knots, y) if knots else self.scored(self.errors[day, member], f, y, cap)[0]
        return Line(member, self.group(member), f, y, cap, crps, self.score(crps, f, cap), self.weights[day][member])

    def offer(self, start, f):
        return self.offers.get(start, f) if self.settings["bidding"]["strategy"] == "given" else f

    def is_priced(self, prices):
        return PRICES_NEEDED.get(self.settings["tariff"]["rule"], set()) <= prices.keys()

    def settle(self, start):
        energy, prices = self.metered(start, IN_THE_END).energy, self.prices(start, IN_THE_END)
        if not self.is_priced(prices):
            self.unpriced.add(start)
            return
        lines = [self.line(member, start, y) for member, y in energy.items()]
        f, y, cap = self.totals(start, energy)
        crps, score = self.scored(self.joint_errors[self.day(start)], f, y, cap)
        offer = self.offer(start, f)
        income = self.income(prices, f, offer, y, crps, score)
        amounts = [self.amount(prices, income, line, lines) for line in lines]
        self.periods[start] = {"forecast_kwh": f, "offer_kwh": offer, "energy_kwh": y, "crps_kwh": crps}
        self.periods[start] |= {"income": income, "retained": income - sum(amounts)}
        for line, amount in zip(lines, amounts, strict=True):
            paid = {"energy_kwh": line.y, "crps_kwh": line.crps, "score": line.score, "amount": amount}
            self.payments[line.member, start] = paid

    def bell(self, f, y):
        tariff = self.settings["tariff"]
        return 1 / (1 + tariff["alpha"] * (abs(f - y) / y) ** tariff["beta"]) if y else 0.0

    def income(self, prices, f, offer, y, crps, score):
        tariff, d = self.settings["tariff"], y - offer
        if tariff["rule"] not in PRICES_NEEDED:
            bonus = self.bell(f, y) * math.log(max(y, 1), tariff["log_base"])
            factor = {"feed_in": 1, "crps_accuracy": score, "point_accuracy": bonus}[tariff["rule"]]
            return tariff["price_per_mwh"] / 1000 * y * factor
        spot = prices["day_ahead"]
        if tariff["rule"] == "penalty":
            return spot * offer - abs(spot) * (1 + tariff["k"]) * abs(d)
        up, down = prices["up"], prices["down"]
        if tariff["rule"] == "probabilistic":
            return spot * y - (up - down) / 2 * crps
        return spot * offer + d * (down if d > 0 else up) - tariff["impact"] * (d / 1000) ** 2

    def amount(self, prices, income, me, lines):
        sharing, total = self.settings["sharing"], sum(line.y for line in lines)
        if sharing["rule"] == "pro_rata":
            return income * share(me.y, total)
        if sharing["rule"] == "point_accuracy":
            whole = sum(line.y * self.bell(line.f, line.y) for line in lines) if sharing["normalise"] else total
            return income * share(me.y * self.bell(me.f, me.y), whole)
        if sharing["rule"] == "crps_accuracy":
            others = sum(line.y * line.score for line in lines if line is not me)
            return income * share(me.y * me.score, me.y + others)
        market = self.settings["tariff"]["rule"] in PRICES_NEEDED
        price = prices["day_ahead"] if market else share(income, total)
        weights = sum(line.w or 0 for line in lines)
        part = (me.w or 0) / weights if weights else share(me.cap, sum(line.cap for line in lines))
        return price * me.y + (income - price * total) * part + self.accuracy(me, lines)

    def accuracy(self, me, lines):
        rivals = [line for line in lines if line.group == me.group and line.w is not None]
        if me.w is None or not (weights := sum(line.w for line in rivals)):
            return 0.0
        due = me.w / weights * sum(line.crps for line in rivals)
        return self.settings["sharing"]["stake_per_mwh"] / 1000 * (due - me.crps)
