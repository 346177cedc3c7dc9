"""python -m tests.faults.chaos [--faults N] [--brokers 3]: real faults must not change a byte of a replay."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from fairwatt.files import load_folder
from fairwatt_app.operations.stack.process import Process
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.kafka_engine import kafka_engine
from fairwatt_app.replay.replay import replay
from fairwatt_app.replay.span import find_span
from tests.faults.cluster import Cluster
from tests.faults.havoc import CALM_DAYS, Havoc
from tests.faults.protections import PROTECTIONS
from tests.replay.delays import Delays, read_tables, write_tables

PARTITIONS = 3
OUTPUTS = ("payments.csv", "periods.csv", "dispatch.csv", "ranking.csv", "rejections.csv", "report.html")


def write_cooperative(folder, *, days, seed):
    """It bids, has a battery, and gets its readings and prices hours or days late, or never."""
    shape = f"--members 8 --days {days} --period-minutes 60 --battery --bidding expected_cost --seed {seed}"
    simulate = [sys.executable, "-m", "fairwatt_cli", "simulate", "--out", folder, *shape.split()]
    subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
    write_tables(folder, Delays(seed).applied_to(read_tables(folder)))


def run(scratch, *, faults, brokers=1, seed=0, protection=None):
    """Returns the faults that struck, and the files that differ from the calm run's."""
    write_cooperative(scratch / "inputs", days=CALM_DAYS + faults + 1, seed=seed)
    folder, done = load_folder(scratch / "inputs"), []
    replay(folder, find_span(folder), scratch / "calm", embedded_engine)

    @contextmanager
    def stormy_engine(cluster, own):
        with kafka_engine(own, kafka=cluster.address, redis_url=cluster.redis.url, partitions=PARTITIONS) as engine:
            try:
                yield (havoc := Havoc(engine, cluster, faults=faults, seed=seed))
                done.extend(havoc.done)
            finally:
                shutil.copytree(own / "logs", scratch / "logs")

    with Cluster(scratch, brokers) as cluster, _own_environment(brokers), _workers_without(protection):
        cluster.start()
        with patch("fairwatt_app.replay.feed.DAYS_PER_STEP", 1):
            replay(folder, find_span(folder), scratch / "stormy", partial(stormy_engine, cluster))
    return done, [n for n in OUTPUTS if (scratch / "calm" / n).read_bytes() != (scratch / "stormy" / n).read_bytes()]


def _own_environment(brokers):
    """No FAIRWATT_* variable may point the run at a real deployment."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("FAIRWATT_")}
    own = {"KAFKA_REPLICATION": brokers, "SESSION_SECONDS": 6, "STALL_SECONDS": 24}
    return patch.dict(os.environ, others | {f"FAIRWATT_{name}": str(value) for name, value in own.items()}, clear=True)


def _workers_without(protection):
    def weakened(name, command, *rest):
        return Process(name, [sys.executable, "-m", "tests.faults.protections", protection, *command[-2:]], *rest)

    return patch("fairwatt_app.operations.stack.supervisor.Process", weakened if protection else Process)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--without", choices=PROTECTIONS, help="Remove a protection, to see the run fail.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    options, scratch = parser.parse_args(), Path(tempfile.mkdtemp(prefix="fairwatt-chaos-"))
    print(f"If it fails, the logs and both runs' results stay in {scratch}", flush=True)
    done, differing = run(
        scratch, faults=options.faults, brokers=options.brokers, seed=options.seed, protection=options.without
    )
    if differing:
        return f"After {len(done)} faults these differ from the calm run's: {', '.join(differing)}"
    exits = [line for log in (scratch / "logs").iterdir() for line in log.read_text().splitlines() if "stalled" in line]
    shutil.rmtree(scratch)
    print(f"{len(done)} faults passed: the results are byte-identical. The watchdog ended {len(exits)} workers.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
