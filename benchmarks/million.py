"""One day of 1,000,000 members, half-hourly, from the inbound topics to the ledger

`python -m benchmarks.million MEMBERS HISTORY_DAYS WINDOW_DAYS` measures another size. The day is the cooperative's
first, so little is archived, and nobody has a weight in the accuracy line yet.
"""

import sys
import time
from collections.abc import Iterator

from benchmarks.day import timed_day
from benchmarks.fleet import SETTINGS, running_fleet

# For a million members, a day of error history takes about 0.8 GB and a day of ranking window 0.1 GB.
HISTORY_DAYS, WINDOW_DAYS = 2, 7
PARTITIONS = 1  # Each partition keeps a roster of its own, and there is only one worker to a service.


def run(members: int = 1_000_000, history_days: int = HISTORY_DAYS, window_days: int = WINDOW_DAYS) -> Iterator[str]:
    shorter = {
        "history": SETTINGS.history.model_copy(update={"days": history_days}),
        "membership": SETTINGS.membership.model_copy(update={"window_days": window_days}),
    }
    settings, started = SETTINGS.model_copy(update=shorter), time.perf_counter()
    yield (
        f"{members:,} members on {PARTITIONS} partition. To fit in memory, error histories hold {history_days} days "
        f"and ranking windows {window_days}, not {SETTINGS.history.days} and {SETTINGS.membership.window_days}"
    )
    with running_fleet(members, days=1, settings=settings, partitions=PARTITIONS) as fleet:
        yield f"Starting, seeding the past and enrolling the members: {time.perf_counter() - started:.0f} s"
        before = fleet.disk_bytes()
        day = timed_day(fleet, 0)
        yield f"The day: {day.seconds:.1f} s, {48 * members / day.seconds:,.0f} member-periods a second"
        yield f"The processes' peaks add up to {sum(day.peaks_mb.values()):,.0f} MB"
        yield from day.by_process()
        grown = (f"{name} {(size - before[name]) / 1e6:,.0f} MB" for name, size in fleet.disk_bytes().items())
        yield f"The day's disk: {', '.join(grown)}"
    yield f"In all, with making the inputs: {time.perf_counter() - started:.0f} s"


if __name__ == "__main__":
    for line in run(*map(int, sys.argv[1:])):
        print(line, flush=True)
