"""The same members sending one record for each forecast and reading, from the inbound topics to the ledger"""

import time
from collections.abc import Iterator

from benchmarks.fleet import PARTITIONS, running_fleet
from benchmarks.forwarding import load, quix_records_a_second, single
from benchmarks.harness import verdict
from fairwatt.events.clock import MeteringClosed
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.log import route

MEMBERS, PERIODS = 100_000, 3


def run() -> Iterator[str]:
    with running_fleet(MEMBERS, days=1) as fleet:
        engine, periods = fleet.engine, fleet.periods(0)[:PERIODS]
        with fleet.paused():
            for period in periods:
                kinds, name = (("forecast", "forecast_kwh"), ("reading", "energy_kwh")), format_instant(period)
                for (kind, field), values in zip(kinds, fleet.energy_kwh(), strict=True):
                    rows = zip(fleet.ids, values, strict=True)
                    load(engine.deployment.qualify(f"{kind}s"), (single(kind, field, m, name, kwh) for m, kwh in rows))
                engine.log.send(route([*fleet.market(period), MeteringClosed(period_start=period)], PARTITIONS))
        started = time.perf_counter()
        engine.finish()
        rate = 2 * MEMBERS * PERIODS / (time.perf_counter() - started)
        fleet.check_settled(PERIODS)
    quix = quix_records_a_second()
    yield f"Records a second: Fairwatt {rate:,.0f}; Quix Streams {quix:,.0f}"
    yield f"{rate / quix:.2f} times as many {verdict(rate >= quix, 'level with it')}"
