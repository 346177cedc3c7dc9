"""python -m tests.faults.simulate --seeds N [--first S]: each seed's books must equal the calm run's."""

import argparse
import gc
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import cache
from pathlib import Path

from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.stack.redis_server import redis_at
from tests.faults.protections import PROTECTIONS, without
from tests.faults.simulation import Simulation
from tests.faults.story import Story

STORIES = 16


def contents(ledger):
    """Every row of every table, but for offsets, which repeats in the log shift."""
    with ledger.cursor() as books:
        names = [name for (name,) in books.execute("SELECT table_name FROM duckdb_tables").fetchall()]
        query = "SELECT COLUMNS(lambda c: c <> 'log_offset') FROM {}"
        return {n: Counter(map(repr, books.execute(query.format(n)).fetchall())) for n in names if n != "positions"}


@cache
def calm(number, client):
    story = Story(number)
    with Simulation(story, client) as simulation:
        return story, contents(simulation.run())


def check(seed, client, protection=None):
    """Raises unless the books are those of the calm run. Returns how often each fault struck."""
    story, expected = calm(seed % STORIES, client)
    with without(protection), Simulation(story, client, seed) as simulation:
        found = contents(simulation.run())
    for table, rows in expected.items():
        lost, extra = list(rows - found[table]), list(found[table] - rows)
        assert not lost + extra, (
            f"seed {seed}: {table} lacks {len(lost)} rows {lost[:1]}, adds {len(extra)} {extra[:1]}"
        )
    return simulation.faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--without", choices=PROTECTIONS, help="Remove a protection, to see seeds fail.")
    options, faults, failed = parser.parse_args(), Counter(), []
    gc.set_threshold(100_000)
    with tempfile.TemporaryDirectory() as scratch, redis_at(None, Path(scratch)) as url, connect(url) as client:
        for seed in range(options.first, options.first + options.seeds):
            try:
                faults += check(seed, client, options.without)
            except Exception:
                failed.append(seed)
                print(f"Seed {seed} failed; repeat it with --seeds 1 --first {seed}", flush=True)
                traceback.print_exc(limit=-4)
            if (done := seed - options.first + 1) % 100 == 0:
                print(f"{done:,} seeds run, {len(failed)} failed", flush=True)
    for fault, count in sorted(faults.items()):
        print(f"{count:>9,}  {fault}")
    print(f"{options.seeds - len(failed):,} of {options.seeds:,} seeds passed in {time.process_time():.0f} CPU-seconds")
    return f"Failed: {failed}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
