"""The oracle's reading of a folder: which rows count, and what was known of a period at any instant."""

import csv
import tomllib
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.replay.oracle_scores import knot_mean, knots_of, share

DEFAULTS = {
    "gate": {"day_ahead_at": "11:00"},
    "metering": {"deadline_minutes": 60},
    "history": {"days": 30, "lag_days": 2, "floor": 0.3},
    "tariff": {"rule": "imbalance", "impact": 0, "k": 0.05, "alpha": 9, "beta": 2, "log_base": 2},
    "sharing": {"rule": "wager", "stake_per_mwh": 10, "normalise": True},
    "bidding": {"strategy": "forecast"},
    "membership": {"window_days": 30, "min_days": 14, "probation_below": 0.6},
}
AT_FIRST, IN_THE_END = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


class Forecast(NamedTuple):
    point: float
    knots: list | None = None  # The corners of the CDF, as (energy, probability).


class Metered(NamedTuple):
    energy: dict  # Of every member, with estimates for those that have no reading.
    actual: set
    is_well_metered: bool


class Inputs:
    """`rejected` holds (file, line)."""

    def __init__(self, folder, first_day, last_day):
        self.folder, self.first_day, self.last_day = folder, first_day, last_day
        given = tomllib.loads((folder / "cooperative.toml").read_text())
        self.settings = {name: values | given.get(name, {}) for name, values in DEFAULTS.items()}
        self.versions = {date.min.isoformat(): given.get("rules_version", 2)} | given.get("rules_changes", {})
        self.zone, self.length = ZoneInfo(given["timezone"]), timedelta(minutes=given["period_minutes"])
        self.members = {row["member"]: row for row in self.rows("members.csv")}
        self.rejected, self.starts, self.price_rows = set(), defaultdict(list), defaultdict(list)
        self.forecasts, self.readings = self.accepted_forecasts(), self.accepted_readings()
        self.offers = self.accepted_offers()
        for row in sorted(self.timed("prices.csv", "received_at"), key=sent):
            self.price_rows[row["start"]].append(row)
        for start in self.span():
            self.starts[self.day(start)].append(start)

    def rows(self, name):
        if not (self.folder / name).exists():
            return []
        with (self.folder / name).open(newline="", encoding="utf-8") as file:
            return [
                {key: value for key, value in row.items() if value} | {"line": (name, line)}
                for line, row in enumerate(csv.DictReader(file), 2)
            ]

    def timed(self, name, column):
        """The rows of the chosen days. One without a time of its own is on time, and comes before the others."""
        for row in self.rows(name):
            start = datetime.fromisoformat(row["period_start"])
            due = self.gate(start) if column == "issued_at" else self.deadline(start)
            at = datetime.fromisoformat(row[column]) if column in row else AT_FIRST
            if self.first_day <= self.day(start) <= self.last_day:
                yield row | {"start": start, "at": at, "late": at > due}

    def day(self, start):
        return start.astimezone(self.zone).date()

    def midnight(self, day):
        return datetime.combine(day, time(), self.zone).astimezone(UTC)

    def version(self, day):
        return self.versions[max(since for since in self.versions if since <= day.isoformat())]

    def gate(self, start):
        gate = self.settings["gate"]
        if "minutes_before" in gate:
            return start - timedelta(minutes=gate["minutes_before"])
        eve = self.day(start) - timedelta(days=1)
        return datetime.combine(eve, time.fromisoformat(gate["day_ahead_at"]), self.zone).astimezone(UTC)

    def deadline(self, start):
        return start + self.length + timedelta(minutes=self.settings["metering"]["deadline_minutes"])

    def span(self):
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
            member, start = row["member"], row["start"]
            earlier = accepted[member, start]
            possible = member in self.roster(start) and float(row["energy_kwh"]) <= 1.25 * self.cap(member)
            if not possible or (earlier and self.version(self.day(start)) > 1 and overrules(earlier[-1], row)):
                self.rejected.add(row["line"])
            else:
                earlier.append(row)
        return accepted

    def accepted_offers(self):
        rows = sorted(self.timed("offers.csv", "issued_at"), key=sent)
        self.rejected |= {row["line"] for row in rows if row["late"]}
        return {row["start"]: float(row["offer_kwh"]) for row in rows if not row["late"]}

    def forecast(self, member, start):
        return self.forecasts.get((member, start), Forecast(0.0))

    def prices(self, start, at):
        """Per kWh. Each price is the last one known, so a row may bring only some of them."""
        cells = (cell for row in known(self.price_rows[start], at) for cell in row.items())
        return {name.removesuffix("_per_mwh"): float(value) / 1000 for name, value in cells if name.endswith("_mwh")}

    def metered(self, start, at):
        roster = self.roster(start)
        read = {member: rows[-1] for member in roster if (rows := known(self.readings[member, start], at))}
        energy = {member: max(float(row["energy_kwh"]), 0) for member, row in read.items()}
        actual, blind = {member for member, row in read.items() if is_actual(row)}, []
        for member in set(roster) - set(read):
            peers = [other for other in read if self.group(other) == self.group(member)]
            load = share(sum(energy[peer] for peer in peers), sum(map(self.cap, peers)))
            energy[member] = round(self.cap(member) * load, 3)
            blind += [] if peers else [member]
        whole, covered, unseen = (sum(map(self.cap, members)) for members in (roster, actual, blind))
        return Metered(energy, actual, covered >= whole / 2 and unseen <= whole * 0.05)


def sent(row):
    return row["at"], row["line"]


def known(rows, at):
    """The first settlement, and the revisions made by then, each at the end of the minute that brought it."""
    return [row for row in rows if not row["late"] or row["at"] + timedelta(seconds=-row["at"].second % 60) <= at]


def is_actual(row):
    return row.get("quality") != "estimated"


def overrules(old, new):
    return (is_actual(old) and not is_actual(new)) or new.get("sent_by") == "member" != old.get("sent_by")
