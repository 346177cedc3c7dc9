"""Files of readings, and plants to judge them by."""

import math

import polars as pl

from fairwatt.files.options import PLANTS, Surroundings
from fairwatt.rules.periods import format_instant
from tests.files.helpers import at, read

MIDNIGHT = "2025-03-03T00:00"
SOLAR_DAY = [0] * 7 + [1, 2, 4, 5, 6, 6, 5, 3, 2, 1] + [0] * 7  # 35 kWh


def lines_of(values, *, title="energy_kwh", time="period_start", first=MIDNIGHT, minutes=60, member="m"):
    """A value of None has no row."""
    times = (format_instant(at(first) + 60 * minutes * place) for place in range(len(values)))
    rows = (f"{member},{when},{value}" for when, value in zip(times, values, strict=True) if value is not None)
    return [f"member,{time},{title}", *rows]


def among(*plants):
    return Surroundings(plants=pl.DataFrame([dict.fromkeys(PLANTS) | plant for plant in plants], PLANTS))


def judged(values, *, capacity_kw=None, group=None, minutes=60, zone="Europe/London", choices=None, **layout):
    surroundings = among({"member": "m", "capacity_kw": capacity_kw, "group": group})
    lines = lines_of(values, minutes=minutes, **layout)
    return read("readings", lines, minutes=minutes, zone=zone, surroundings=surroundings, **(choices or {}))


def energies(table):
    return table.rows["energy_kwh"].to_list()


def sunshine(chance, days, *, per_hour=1, peak_kwh=5.0, cloud=0.5):
    """Days of solar output, each with its own length and cloud."""
    values = []
    for _ in range(days):
        half, clear = chance.uniform(4, 8), chance.uniform(0.6, 1)
        heights = (math.cos(min(abs(n / per_hour - 12.3) / half, 1) * math.pi / 2) for n in range(24 * per_hour))
        values += [round(peak_kwh * clear * height * (1 - cloud * chance.random()), 3) for height in heights]
    return values


def wind(chance, count, *, full_kwh):
    """A slowly wandering wind through a power curve, with calms, full power and storm stops."""
    speed, values = chance.uniform(0, 16), []
    for _ in range(count):
        speed = abs(speed + 0.03 * (8 - speed) + chance.gauss(0, 0.9))
        values.append(0 if speed > 22 else round(full_kwh * min(max((speed**3 - 27) / (12**3 - 27), 0), 1), 2))
    return values
