"""The disk that a year takes for 100 and for 10,000 members, and what a small pilot uses while it is idle

A year is extrapolated from some days of half-hours, with point forecasts and punctual readings sent as columns. Those
days follow the first ones, so that old state is being archived. Kafka's figure is for one replica.
"""

import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.fleet import Fleet, running_fleet
from fairwatt.runtime.state.store import connect
from fairwatt_app.operations.pilot.running import DEFAULT_PARTITIONS
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger

# Members, first days and measured days. A small cooperative archives only about once a fortnight.
SIZES = ((100, 14, 28), (10_000, 3, 4))
SETTLING_SECONDS, IDLE_SECONDS = 10, 30


def _settle(fleet: Fleet, days: range) -> None:
    for day in days:
        fleet.engine.send([fleet.opening(day), *(event for events in fleet.day(day) for event in events)])
    fleet.engine.finish()
    fleet.check_settled(48 * days.stop)


def _redis_bytes(fleet: Fleet) -> int:
    with connect(fleet.engine.deployment.redis_url.get_secret_value()) as client:
        return int(client.info("memory")["used_memory_dataset"])


def _ledger_bytes(fleet: Fleet) -> int:
    """Of the blocks in use after a checkpoint, less those of an empty ledger. It stops the workers."""
    fleet.engine.supervisor.stop()
    folder, sizes = fleet.engine.deployment.data_dir, []
    for name in (FILE_NAME, "empty.duckdb"):
        with Ledger(folder / name) as ledger, ledger.cursor() as sql:
            sql.execute("CHECKPOINT")
            sizes.append(sql.execute("SELECT used_blocks * block_size FROM pragma_database_size()").fetchall()[0][0])
    return int(sizes[0] - sizes[1])


def _year(members: int, first_days: int, days: int) -> str:
    with running_fleet(members, days=1, partitions=DEFAULT_PARTITIONS) as fleet:
        _settle(fleet, range(first_days))
        before = fleet.disk_bytes()["Kafka"]
        _settle(fleet, range(first_days, first_days + days))
        kafka_bytes, redis_bytes = (fleet.disk_bytes()["Kafka"] - before) / days, _redis_bytes(fleet)
        ledger_bytes = _ledger_bytes(fleet) / (first_days + days)
    return (
        f"{members:,} members, a year extrapolated from {days} days: Kafka {365 * kafka_bytes / 1e9:,.2f} GB, "
        f"the ledger {365 * ledger_bytes / 1e9:,.2f} GB. Redis holds {redis_bytes / 1e6:,.0f} MB, which does not grow"
    )


@contextmanager
def _pilot(folder: Path) -> Iterator[psutil.Process]:
    fairwatt = [sys.executable, "-u", "-m", "fairwatt_cli"]
    subprocess.run([*fairwatt, "init", folder], check=True, capture_output=True)
    command = [*fairwatt, "up", str(folder), "--port", str(free_port()), "--kafka-port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as up:
        try:
            if not any("Ctrl-C" in line for line in up.stdout or ()):
                raise RuntimeError("the pilot did not start")
            yield psutil.Process(up.pid)
        finally:
            up.send_signal(signal.SIGTERM)
            up.communicate()


def _idle() -> str:
    with tempfile.TemporaryDirectory() as scratch, _pilot(Path(scratch) / "pilot") as up:
        time.sleep(SETTLING_SECONDS)
        processes = [up, *up.children(recursive=True)]
        before = sum(sum(process.cpu_times()[:2]) for process in processes)
        time.sleep(IDLE_SECONDS)
        share = (sum(sum(process.cpu_times()[:2]) for process in processes) - before) / IDLE_SECONDS
        memory_mb = sum(process.memory_full_info().pss for process in processes) / 2**20
    return (
        f"An idle pilot of the example members, in {len(processes)} processes with Kafka and Redis: "
        f"{share:.0%} of a core, and {memory_mb:,.0f} MB with shared pages counted once"
    )


def run() -> Iterator[str]:
    yield _idle()
    for size in SIZES:
        yield _year(*size)
