"""Gives a simulated folder's rows random times of arrival. A table is a list of rows, by the name of its file."""

import csv
import random
from collections import defaultdict
from datetime import datetime, timedelta

from tests.replay.awkward import write_rows

TIME_OF = {"forecasts": "issued_at", "readings": "received_at", "prices": "received_at"}
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
# The most hours by which a sender's day may follow its end. 0 is punctual, and None is never.
HABITS = (0, 3, 9, 9, 9, 30, 200, None)


def read_tables(folder):
    tables = {}
    for name in TIME_OF:
        with (folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
            rows = csv.DictReader(file)
            tables[name] = [row | {"period_start": datetime.fromisoformat(row["period_start"])} for row in rows]
    return tables


def write_tables(folder, tables):
    for name, rows in tables.items():
        write_rows(folder / f"{name}.csv", rows)


class Delays:
    """For hourly folders with a battery. Each member, the battery and the market deliver a day at a time."""

    def __init__(self, seed):
        self._random, self._deliveries = random.Random(seed), defaultdict(dict)

    def applied_to(self, tables):
        """Every row gets a time. The last readings are punctual, so that the replay has the same periods."""
        last = tables["readings"][-1]["period_start"]
        battery = [
            {"member": "battery", "period_start": row["period_start"], "energy_kwh": self._random.randint(-50, 50)}
            for row in tables["prices"][::7]
        ]
        return {
            "forecasts": [row | {"issued_at": self._issued(row["period_start"])} for row in tables["forecasts"]],
            "readings": [each for row in tables["readings"] + battery for each in self._readings(row, last)],
            "prices": [each for row in tables["prices"] for each in self._prices(row)],
        }

    def _issued(self, start):
        return start + self._random.choices((-2 * DAY, -3 * HOUR, HOUR), (97, 2, 1))[0]

    def _arrival(self, sender, start, habits=HABITS):
        midnight, days = start.replace(hour=0, minute=0) + DAY, self._deliveries[sender]
        if midnight not in days:
            hours = self._random.choice(habits)
            days[midnight] = hours and midnight + timedelta(seconds=self._random.randrange(hours * 3600))
        return start + HOUR if days[midnight] == 0 else days[midnight] and max(days[midnight], start + HOUR)

    def _readings(self, row, last):
        start = row["period_start"]
        if at := start + HOUR if start == last else self._arrival(row["member"], start):
            yield row | {"received_at": at}
        if at and self._random.random() < 0.02:
            corrected = round(float(row["energy_kwh"]) * 0.9, 3)
            yield row | {"energy_kwh": corrected, "received_at": at + self._random.randint(1, 70) * HOUR}

    def _prices(self, row):
        start = row["period_start"]
        yield {"period_start": start, "day_ahead_per_mwh": row["day_ahead_per_mwh"], "received_at": start - 10 * HOUR}
        yield row | {"received_at": self._arrival("market", start, (0, 9, 9, 30))}
