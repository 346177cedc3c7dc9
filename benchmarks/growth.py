"""How time and memory grow with members, and with days"""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from benchmarks.day import settle_day
from benchmarks.fleet import running_fleet
from benchmarks.harness import peak_mb, verdict
from fairwatt.files import instant_text, write_csv
from fairwatt.files.table import PRICES

SERVERS = ("Kafka", "Redis")
DAYS = (40, 120, 240, 365)
MEMBERS, NEW_YEAR, LIMIT_MB = 200, 1_735_689_600, 750


def _with_members() -> Iterator[str]:
    for members in (1000, 10_000, 100_000):
        day = settle_day(members)
        services_mb = sum(mb for name, mb in day.peaks_mb.items() if name not in SERVERS)
        yield (
            f"A day of {members:>7,} members: {day.seconds:5.1f} s, {sum(day.cpu_seconds.values()):5.1f} CPU-seconds; "
            f"services {services_mb:,.0f} MB together, Redis {day.peaks_mb['Redis']:,.0f} MB"
        )


def _with_days() -> Iterator[str]:
    with running_fleet(1000, days=1) as fleet:
        for day in range(max(DAYS)):
            fleet.engine.send([fleet.opening(day), *(e for period in fleet.periods(day) for e in fleet.whole(period))])
            if day + 1 in DAYS:
                fleet.engine.finish()
                peaks = ", ".join(
                    f"{name} {mb:.0f}" for name, mb in sorted(fleet.peaks_mb().items()) if name != "Kafka"
                )
                yield f"1,000 members after {day + 1} days, peak MB: {peaks}"


def write_folder(folder: Path, days: int, *, reading_minutes: int = 60) -> float:
    """Writes an hourly cooperative, a day at a time, and returns the folder's size in MB."""
    chance = np.random.default_rng(1)
    members = pl.DataFrame({"member": [f"turbine-{number:03}" for number in range(MEMBERS)]})
    (folder / "cooperative.toml").write_text('timezone = "UTC"\nperiod_minutes = 60\n')
    write_csv(members.with_columns(capacity_kw=100), folder / "members.csv")
    for name, whose, minutes, columns, most in (
        ("prices", pl.DataFrame({"any": [0]}), 60, PRICES, 90),
        ("forecasts", members, 60, ["forecast_kwh"], 90),
        ("readings", members, reading_minutes, ["energy_kwh"], 1.5 * reading_minutes),
    ):
        with (folder / f"{name}.csv").open("wb") as file:
            for day in range(days):
                starts = NEW_YEAR + day * 86_400 + pl.int_range(0, 86_400, 60 * minutes, eager=True)
                rows = pl.select(period_start=instant_text(pl.lit(starts))).join(whose, how="cross")
                values = {column: chance.uniform(0, most, len(rows)).round(3) for column in columns}
                write_csv(rows.drop("any", strict=False).with_columns(**values), file, header=day == 0)
    return sum(path.stat().st_size for path in folder.iterdir()) / 2**20


def replay_peak_mb(folder: Path, *options: str, limit_mb: float = math.inf) -> float:
    """The most memory that the command's processes held at once. It is stopped if that passes the limit."""
    command = [sys.executable, "-m", "fairwatt_cli", "replay", str(folder), "--out", str(folder / "out"), *options]
    held_mb = 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as replay:
        while replay.poll() is None:
            with suppress(IndexError, OSError, psutil.Error):  # One has just ended.
                first = psutil.Process(replay.pid)
                together_mb = sum(each.memory_info().rss for each in (first, *first.children())) / 2**20
                held_mb = max(held_mb, together_mb, peak_mb(replay.pid))
            if held_mb > limit_mb:
                replay.terminate()
                return held_mb
            time.sleep(0.05)
    if replay.returncode:
        sys.exit("The replay failed")
    return held_mb


def _replay_command() -> Iterator[str]:
    for days in (91, 365, 730):
        with tempfile.TemporaryDirectory() as name:
            size_mb, held_mb = write_folder(Path(name), days), replay_peak_mb(Path(name))
        yield f"A replay of {MEMBERS} members for {days} days in {size_mb:,.0f} MB of files: {held_mb:,.0f} MB"


def _folder_beyond_memory() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        size_mb = write_folder(Path(name), 365, reading_minutes=5)
        held_mb = replay_peak_mb(Path(name), "--to", "2025-01-31", limit_mb=LIMIT_MB)
    is_met = verdict(held_mb <= LIMIT_MB < size_mb, f"within a limit of {LIMIT_MB} MB")
    yield f"January, from a year of five-minute readings in {size_mb:,.0f} MB of files: {held_mb:,.0f} MB {is_met}"


def run() -> Iterator[str]:
    yield from _with_members()
    yield from _with_days()
    yield from _replay_command()
    yield from _folder_beyond_memory()
