"""python -m tests.faults.chaos [--faults N] [--live-faults N]: real faults must change nobody's pay."""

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
from tests.faults import live_chaos
from tests.faults.cluster import Cluster
from tests.faults.havoc import CALM_DAYS, Havoc
from tests.faults.protections import PROTECTIONS
from tests.faults.watchdog import STALL_SECONDS, stalls_in
from tests.releases.installs import install_commit
from tests.replay.delays import Delays, read_tables, write_tables
from tests.support.disks import OWN_MOUNTS, can_have_disks

PARTITIONS, FIRST_RELEASE = 3, "713c867"
OUTPUTS = ("payments.csv", "periods.csv", "dispatch.csv", "ranking.csv", "rejections.csv", "report.html")


def write_cooperative(folder, *, days, seed):
    """It bids, has a battery, and gets its readings and prices hours or days late, or never."""
    shape = f"--members 8 --days {days} --period-minutes 60 --battery --bidding expected_cost --seed {seed}"
    simulate = [sys.executable, "-m", "fairwatt_cli", "simulate", "--out", folder, *shape.split()]
    subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
    write_tables(folder, Delays(seed).applied_to(read_tables(folder)))


def run(scratch, *, faults, brokers=1, seed=0, protection=None, disks=False):
    """Returns the faults that struck a replay, and the files that differ from the calm run's."""
    write_cooperative(scratch / "inputs", days=CALM_DAYS + faults + 1, seed=seed)
    folder, done, stormy = load_folder(scratch / "inputs"), [], scratch / "ledger"
    replay(folder, find_span(folder), scratch / "calm", embedded_engine)

    @contextmanager
    def stormy_engine(cluster, own):
        (own / "logs").symlink_to(scratch / "logs")  # They must outlast the replay, and a full disk.
        with kafka_engine(own, kafka=cluster.address, redis_url=cluster.redis.url, partitions=PARTITIONS) as engine:
            yield (havoc := Havoc(engine, cluster, faults=faults, seed=seed))
            done.extend(havoc.faults.done)

    with _cluster(scratch, brokers, disks) as cluster, _workers_without(protection):
        with patch("fairwatt_app.replay.feed.DAYS_PER_STEP", 1):
            replay(folder, find_span(folder), stormy, partial(stormy_engine, cluster))
        return done, [n for n in OUTPUTS if (scratch / "calm" / n).read_bytes() != (stormy / n).read_bytes()]


@contextmanager
def _cluster(scratch, brokers, disks):
    (scratch / "logs").mkdir(parents=True)
    with Cluster(scratch, brokers, disks=disks) as cluster, _own_environment(brokers):
        cluster.start()
        yield cluster


def _own_environment(brokers):
    """No FAIRWATT_* variable may point the run at a real deployment."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("FAIRWATT_")}
    own = {"KAFKA_REPLICATION": brokers, "SESSION_SECONDS": 6, "STALL_SECONDS": STALL_SECONDS}
    return patch.dict(os.environ, others | {f"FAIRWATT_{name}": str(value) for name, value in own.items()}, clear=True)


def _workers_without(protection):
    def weakened(name, command, *rest):
        return Process(name, [sys.executable, "-m", "tests.faults.protections", protection, *command[-2:]], *rest)

    return patch("fairwatt_app.operations.stack.supervisor.Process", weakened if protection else Process)


def _options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=70, help="How many strike a replay.")
    parser.add_argument("--live-faults", type=int, default=30, help="How many strike a live cooperative: 0, or over 3.")
    parser.add_argument("--upgrade-from", default=FIRST_RELEASE, help="The commit on which the live one starts.")
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--without", choices=PROTECTIONS, help="Remove a protection, to see the replay fail.")
    parser.add_argument("--has-own-mounts", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_args()


def main():
    options = _options()
    if not options.has_own_mounts:
        if not can_have_disks():
            return f"Filling a disk needs Linux, and the right to run `{' '.join(OWN_MOUNTS)}`."
        os.execvp(OWN_MOUNTS[0], [*OWN_MOUNTS, sys.executable, "-m", __spec__.name, "--has-own-mounts", *sys.argv[1:]])
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    scratch, struck = Path(tempfile.mkdtemp(prefix="fairwatt-chaos-")), {}
    print(f"If it fails, the logs and the results stay in {scratch}", flush=True)
    if options.faults:
        shape = {"brokers": options.brokers, "seed": options.seed, "protection": options.without}
        struck["replay"], differing = run(scratch / "replay", faults=options.faults, disks=True, **shape)
        if differing:
            return f"These differ from the calm run's: {', '.join(differing)}"
        print("The replay's results are byte-identical to the calm run's.", flush=True)
    if options.live_faults:
        old_python = install_commit(options.upgrade_from)
        with _cluster(scratch / "live", options.brokers, disks=True) as cluster:
            struck["live"] = live_chaos.run(cluster, old_python, faults=options.live_faults, seed=options.seed)
    stalls = [stall for name, done in struck.items() for stall in stalls_in(scratch / name / "logs", done)]
    print(
        f"{sum(map(len, struck.values()))} faults passed. The watchdog ended {len(stalls)} workers.", *stalls, sep="\n"
    )
    if not all(stall.fault for stall in stalls):
        return "A worker stalled for no known reason."
    shutil.rmtree(scratch)
    return 0


if __name__ == "__main__":
    sys.exit(main())
