"""The oracle's rankings under rules version 2, with forecast skill and the reviews."""

import math
from collections import defaultdict
from datetime import timedelta
from statistics import correlation, fmean, median, pstdev

from tests.replay.oracle_scores import as_kept, sample_crps, share

HIGHEST_STANDING = 10
CRPS_TARIFFS = ("probabilistic", "crps_accuracy")


def rankings(oracle):
    """The ledger's columns by (day, member), in kWh and whole currency. What cannot be said is None."""
    days, found = {}, {}
    for today in (day for day in oracle.windows if oracle.version(day) > 1):
        at = oracle.deadline(oracle.midnight(today + timedelta(days=1)) - oracle.length)
        window = [day for day in (*days, today) if (today - day).days < oracle.settings["membership"]["window_days"]]
        for day in window:
            known = {start: (oracle.metered(start, at), oracle.prices(start, at)) for start in oracle.starts[day]}
            priced = {start: facts for start, facts in known.items() if oracle.is_priced(facts[1])}
            if day == today or priced != days[day].priced:
                days[day] = Day(oracle, day, priced, days)
        ranking = Ranking(oracle, oracle.roster(oracle.starts[today][0]), [days[day] for day in window])
        found |= {(today, member): row for member, row in ranking.rows.items()}
    return found


class Day:
    """What a day adds to a ranking: lists by member, with an entry for each period that counts.

    Two tariffs need error histories for a marginal contribution. Those hold what the ranking had learnt of the
    `earlier` days when this one last changed, and are the only thing here that depends on the order of arrival.
    """

    def __init__(self, oracle, day, priced, earlier):
        self.oracle, self.priced = oracle, priced
        self.taught = {start: metered for start, (metered, _) in priced.items() if metered.is_well_metered}
        self.errors, self.marginal, self.paid_on, self.naive = (defaultdict(list) for _ in range(4))
        known = {start: each for other in earlier.values() for start, each in other.taught.items()}
        window = {start: known[start] for start in oracle.windows[day] if start in known}
        histories = {member: oracle.errors_together(window, without=member) for member in (None, *oracle.members)}
        past = defaultdict(dict)
        for start, metered in oracle.windows[day].items():
            past[self.time_of_day(start)][oracle.day(start)] = metered  # The second of a repeated hour.
        for start, metered in self.taught.items():
            self.add_errors(start, metered)
            self.add_skill(start, metered, past[self.time_of_day(start)].values())
            self.add_marginals(start, metered.energy, priced[start][1], histories)

    def time_of_day(self, start):
        local = start.astimezone(self.oracle.zone)
        return local.hour, local.minute

    def add_errors(self, start, metered):
        oracle = self.oracle
        errors = {m: round(metered.energy[m] - oracle.forecast(m, start).point, 3) for m in metered.actual}
        for member, error in errors.items():
            mean = fmean(each for other, each in errors.items() if oracle.group(other) == oracle.group(member))
            self.errors[member].append((error, mean))

    def add_skill(self, start, metered, past):
        for member in metered.actual:
            if samples := [as_kept(round(each.energy[member] * 1000)) / 1000 for each in past if member in each.actual]:
                self.paid_on[member].append(self.oracle.line(member, start, metered.energy[member]).crps)
                self.naive[member].append(sample_crps(samples, metered.energy[member]))

    def add_marginals(self, start, energy, prices, histories):
        oracle = self.oracle
        f, _, cap = oracle.totals(start, energy)

        def income(without):
            f_rest, y_rest, cap_rest = oracle.totals(start, energy, without)
            offer = f_rest + (oracle.offer(start, f) - f) * (f_rest / f if f else cap_rest / cap)
            errors = histories[without] if oracle.settings["tariff"]["rule"] in CRPS_TARIFFS else []
            return oracle.income(prices, f_rest, offer, y_rest, *oracle.scored(errors, f_rest, y_rest, cap_rest))

        whole = income(None)
        for member in energy:
            self.marginal[member].append(whole - income(member))


class Ranking:
    def __init__(self, oracle, members, days):
        self.oracle, self.days, self.settings = oracle, days, oracle.settings["membership"]
        self.rows = {member: self.figures(member) for member in members}
        for member, row in self.rows.items():
            peers = [other for other in members if oracle.group(other) == oracle.group(member)]
            part = share(row["residual"], sum(self.rows[peer]["residual"] for peer in peers))
            row |= {"rank_score": (1 - part) * row["marginal"], **self.review(member, peers)}

    def entries(self, name, member):
        return [entry for day in self.days for entry in getattr(day, name)[member]]

    def figures(self, member):
        own, mean = ([pair[side] for pair in self.entries("errors", member)] for side in (0, 1))
        rho = correlation(own, mean) if len(set(own)) > 1 and len(set(mean)) > 1 else 0.0
        residual = (1 - rho**2) * pstdev(own) if own and abs(rho) < 1 - 1e-12 else 0.0
        marginal, paid_on, naive = (sum(self.entries(name, member)) for name in ("marginal", "paid_on", "naive"))
        return {"rho": rho, "residual": residual, "marginal": marginal, "skill": 1 - paid_on / naive if naive else None}

    def is_judged(self, member):
        days = math.floor(len(self.entries("errors", member)) * self.oracle.length / timedelta(days=1) + 0.5)
        needed = min(self.settings["min_days"], self.settings["window_days"])
        return days >= needed and self.rows[member]["skill"] is not None

    def review(self, member, peers):
        if not self.is_judged(member):
            return {"standing": None, "recommendation": "keep"}
        skills = [self.rows[peer]["skill"] for peer in peers if self.is_judged(peer)]
        expected = min(max(median(skills), 0), 0.7) if len(skills) >= 3 else 0
        skill = self.rows[member]["skill"]
        standing = min((1 - expected) / (1 - skill) if skill < 1 else math.inf, HIGHEST_STANDING)
        below = standing < self.settings["probation_below"]
        return {"standing": standing, "recommendation": "probation" if below else "keep"}
