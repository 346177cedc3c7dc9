"""How time and memory grow with members, and with days"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.day import settle_day
from benchmarks.fleet import running_fleet

SERVERS = ("Kafka", "Redis")
DAYS = (40, 80, 120)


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


def _replay_command() -> Iterator[str]:
    fairwatt = [sys.executable, "-m", "fairwatt_cli"]
    for days in DAYS:
        with tempfile.TemporaryDirectory() as folder:
            size = ["--members", "200", "--days", str(days)]
            subprocess.run([*fairwatt, "simulate", "--out", folder, *size], check=True, capture_output=True)
            with subprocess.Popen([*fairwatt, "replay", folder, "--out", folder], stdout=subprocess.DEVNULL) as replay:
                peak_mb = os.wait4(replay.pid, 0)[2].ru_maxrss / 1024
        yield f"The embedded replay command, 200 members for {days} days: {peak_mb:,.0f} MB"


def run() -> Iterator[str]:
    yield from _with_members()
    yield from _with_days()
    yield from _replay_command()
