"""One day of 100,000 members, half-hourly, with full histories, from the inbound topics to the ledger"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from benchmarks.fleet import PARTITIONS, running_fleet
from benchmarks.forwarding import quix_records_a_second
from benchmarks.harness import verdict
from fairwatt.runtime.delivery.log import route

DAYS = 3  # The last is measured. By then an old day is archived for each new one, as it always is afterwards.


@dataclass(frozen=True)
class Day:
    seconds: float
    cpu_seconds: dict[str, float]
    peaks_mb: dict[str, float]


@cache
def settle_day(members: int) -> Day:
    with running_fleet(members, days=DAYS) as fleet:
        for day in range(DAYS):
            with fleet.paused():
                for period in fleet.periods(day):
                    fleet.engine.log.send(route(fleet.whole(period), PARTITIONS))
                before = fleet.cpu_seconds()
            started = time.perf_counter()
            fleet.engine.finish()
            seconds = time.perf_counter() - started
        fleet.check_settled(48 * DAYS)
        return Day(seconds, {name: cpu - before[name] for name, cpu in fleet.cpu_seconds().items()}, fleet.peaks_mb())


def run() -> Iterator[str]:
    day, quix = settle_day(100_000), quix_records_a_second()
    rate, peak_mb = 4_800_000 / day.seconds, max(day.peaks_mb.values())
    yield f"Fairwatt {day.seconds:.1f} s, {rate:,.0f} member-periods a second"
    yield f"Quix Streams {quix:,.0f} records a second"
    yield f"{rate / quix:.1f} times as many {verdict(rate >= 3 * quix, '3 times')}"
    yield f"The largest process peaked at {peak_mb:,.0f} MB {verdict(peak_mb < 2000, 'under 2 GB')}"
    for name, cpu in sorted(day.cpu_seconds.items(), key=lambda item: -item[1]):
        yield f"  {name:<18} {cpu:5.1f} CPU-seconds {day.peaks_mb[name]:6,.0f} MB"
