"""One day of 100,000 members, half-hourly, with full histories and ranking windows, from the inputs to the ledger

`python -m benchmarks.day MEMBERS` measures another size.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from benchmarks.fleet import Fleet, running_fleet
from benchmarks.forwarding import quix_records_a_second
from benchmarks.harness import verdict

DAYS = 3  # The last is measured. By then an old day is archived for each new one, as it always is afterwards.
TIMES_QUIX = 8


@dataclass(frozen=True)
class Day:
    seconds: float
    cpu_seconds: dict[str, float]
    peaks_mb: dict[str, float]

    def by_process(self) -> Iterator[str]:
        for name, cpu in sorted(self.cpu_seconds.items(), key=lambda item: -item[1]):
            yield f"  {name:<18} {cpu:5.1f} CPU-seconds {self.peaks_mb[name]:6,.0f} MB"


def timed_day(fleet: Fleet, day: int, *, is_late: bool = False) -> Day:
    """The workers are held while the inputs are loaded. The time runs until every reader has committed everything."""
    with fleet.paused():
        fleet.load(day, is_late=is_late)
        before = fleet.cpu_seconds()
    started = time.perf_counter()
    fleet.engine.finish()
    seconds = time.perf_counter() - started
    fleet.check_settled(48 * (day + 1 + day * is_late))
    fleet.check_ranked(day + 1)
    return Day(seconds, {name: cpu - before[name] for name, cpu in fleet.cpu_seconds().items()}, fleet.peaks_mb())


@cache
def settle_day(members: int, *, is_late: bool = False) -> Day:
    """If readings are late, the day is settled without any, and the day before is settled again with all of its own."""
    with running_fleet(members, days=DAYS) as fleet:
        return [timed_day(fleet, day, is_late=is_late) for day in range(DAYS)][-1]


def run(members: int = 100_000) -> Iterator[str]:
    quix = quix_records_a_second()
    yield f"Quix Streams {quix:,.0f} records a second"
    for is_late, readings in ((False, "on time"), (True, "next morning")):
        day = settle_day(members, is_late=is_late)
        rate, peak_mb = 48 * members / day.seconds, max(day.peaks_mb.values())
        yield f"Readings {readings}: {day.seconds:.1f} s, {rate:,.0f} member-periods a second"
        yield f"{rate / quix:.1f} times as many {verdict(rate >= TIMES_QUIX * quix, f'{TIMES_QUIX} times')}"
        yield f"The largest process peaked at {peak_mb:,.0f} MB {verdict(peak_mb < 2000, 'under 2 GB')}"
        yield from day.by_process()


if __name__ == "__main__":
    for line in run(*map(int, sys.argv[1:])):
        print(line, flush=True)
