"""The oracle's ranking of a day under rules version 2, with forecast skill and the reviews."""

import math
from collections import defaultdict
from datetime import timedelta
from statistics import correlation, fmean, median, pstdev

from tests.replay.oracle_scores import sample_crps, share


class Ranking:
    """`rows` has the ledger's columns by member, in kWh and whole currency. What cannot be said is None."""

    def __init__(self, oracle, day):
        self.oracle, self.settings = oracle, oracle.settings["membership"]
        self.at = oracle.deadline(oracle.midnight(day + timedelta(days=1)) - oracle.length)
        days = [day - timedelta(days=back) for back in range(self.settings["window_days"])]
        self.days = [each for each in days if each in oracle.windows and oracle.version(each) > 1]
        self.errors, self.marginal = defaultdict(list), defaultdict(float)
        self.paid_on, self.naive = defaultdict(float), defaultdict(float)
        for each in self.days:
            self.add_day(each)
        self.rows = {member: self.figures(member) for member in oracle.roster(oracle.starts[day][0])}
        for member, row in self.rows.items():
            peers = [other for name, other in self.rows.items() if oracle.group(name) == oracle.group(member)]
            part = share(row["residual"], sum(peer["residual"] for peer in peers))
            row["rank_score"] = (1 - part) * row["marginal"]
            row |= self.review(member)

    def add_day(self, day):
        oracle = self.oracle
        histories = {member: oracle.errors_together(day, without=member) for member in oracle.members}
        past = {time_of_day(oracle, start): {} for start in oracle.starts[day]}
        for start, metered in oracle.windows[day].items():
            past.get(time_of_day(oracle, start), {})[oracle.day(start)] = metered  # The second of a repeated hour.
        for start in oracle.starts[day]:
            metered, prices = oracle.metered(start, self.at), oracle.prices(start, self.at)
            if metered.is_well_metered and oracle.is_priced(prices):
                self.add_errors(start, metered)
                self.add_skill(start, metered, past[time_of_day(oracle, start)].values())
                self.add_marginals(start, metered.energy, prices, histories)

    def add_errors(self, start, metered):
        oracle = self.oracle
        errors = {m: round(metered.energy[m] - oracle.forecast(m, start).point, 3) for m in metered.actual}
        for member, error in errors.items():
            mean = fmean(each for other, each in errors.items() if oracle.group(other) == oracle.group(member))
            self.errors[member].append((error, mean))

    def add_skill(self, start, metered, past):
        for member in metered.actual:
            if samples := [each.energy[member] for each in past if member in each.actual]:
                self.paid_on[member] += self.oracle.line(member, start, metered.energy[member]).crps
                self.naive[member] += sample_crps(samples, metered.energy[member])

    def add_marginals(self, start, energy, prices, histories):
        oracle = self.oracle
        f, y, cap = oracle.totals(start, energy)
        offer, errors = oracle.offer(start, f), oracle.joint_errors[oracle.day(start)]
        whole = oracle.income(prices, f, offer, y, *oracle.scored(errors, f, y, cap))
        for member in energy:
            f_rest, y_rest, cap_rest = oracle.totals(start, energy, without=member)
            offer_rest = f_rest + (offer - f) * (f_rest / f if f else cap_rest / cap)
            scores = oracle.scored(histories[member], f_rest, y_rest, cap_rest)
            self.marginal[member] += whole - oracle.income(prices, f_rest, offer_rest, y_rest, *scores)

    def figures(self, member):
        own, mean = ([pair[side] for pair in self.errors[member]] for side in (0, 1))
        rho = correlation(own, mean) if len(set(own)) > 1 and len(set(mean)) > 1 else 0.0
        residual = (1 - rho**2) * pstdev(own) if abs(rho) < 1 - 1e-12 and own else 0.0
        skill = 1 - self.paid_on[member] / self.naive[member] if self.naive[member] else None
        return {"rho": rho, "residual": residual, "marginal": self.marginal[member], "skill": skill}

    def is_judged(self, member):
        days = math.floor(len(self.errors[member]) * self.oracle.length / timedelta(days=1) + 0.5)
        needed = min(self.settings["min_days"], self.settings["window_days"])
        return days >= needed and self.rows[member]["skill"] is not None

    def review(self, member):
        if not self.is_judged(member):
            return {"standing": None, "recommendation": "keep"}
        group = [other for other in self.rows if self.oracle.group(other) == self.oracle.group(member)]
        skills = [self.rows[other]["skill"] for other in group if self.is_judged(other)]
        expected = min(max(median(skills), 0), 0.7) if len(skills) >= 3 else 0
        skill = self.rows[member]["skill"]
        standing = (1 - expected) / (1 - skill) if skill < 1 else math.inf
        below = standing < self.settings["probation_below"]
        return {"standing": standing, "recommendation": "probation" if below else "keep"}


def time_of_day(oracle, start):
    return start.astimezone(oracle.zone).strftime("%H:%M")
