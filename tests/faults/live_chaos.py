"""Real faults in a live cooperative: the clock service runs, data comes late, and the release changes in mid-run.

No two such runs have the same log. So the energy lines are checked against what was sent, and the rest by `verify`.
"""

import itertools
import os
import random
import signal
import subprocess
import threading
from contextlib import closing, suppress
from datetime import date
from unittest.mock import patch

from pydantic import SecretStr

from fairwatt.errors import DependencyError
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingSent
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt_app.operations.recovery.verifying import verify_deployment
from fairwatt_app.operations.stack.supervisor import Supervisor, worker
from fairwatt_app.operations.worker import ALL_SERVICES, CLOCK
from fairwatt_app.replay.kafka_engine import KafkaEngine
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.clock.recall import last_tick
from tests.faults.real_faults import RealFaults
from tests.support.live import STORAGE, write_folder

HOUR, SPEED, FIRST_DAY = 3600, 4000, date(2025, 3, 20)
MEMBERS = {"ash": 100, "birch": 250, "cedar": 40}
SETTINGS = 'period_minutes = 60\n[bidding]\nstrategy = "persistence"\nwarm_up_days = 2\n[storage]\npaths = 4\n'
BEFORE = ("kill_worker", "kill_clock", "lose_redis_writes", "upgrade")
ROUND = (
    *("kill_clock", "kill_worker", "cut_off_kafka", "fill_ledger_disk", "freeze_clock", "lose_all_redis", "twin_clock"),
    *("kill_broker", "cut_off_redis", "kill_worker", "fill_kafka_disk", "lose_ledger", "fill_redis_disk"),
)


class LiveFaults(RealFaults):
    def start(self, services=ALL_SERVICES):
        for service in services:
            self._supervisor.add(worker(service, 1, self._deployment, self._logs))

    def upgrade(self):
        self._in_mid_commit("scoring")
        for process in list(self._supervisor.processes):
            process.send(signal.SIGKILL)
            self._supervisor.remove(process)
        self.start()
        return "killed every worker of the old release, and started this one"

    def kill_clock(self):
        self._in_mid_commit("metering")
        self._worker(CLOCK).send(signal.SIGKILL)
        return "killed the clock"

    def freeze_clock(self):
        """Another takes over, and then the first wakes, and repeats the time between."""
        self._in_mid_commit("metering")
        self._worker(CLOCK).send(signal.SIGSTOP)
        self.twin_clock(then=lambda: self._worker(CLOCK).send(signal.SIGCONT))
        return "froze the clock while another ran"

    def twin_clock(self, then=lambda: None):
        self._supervisor.add(twin := worker(CLOCK, 2, self._deployment, self._logs))
        self.pause(10)
        then()
        self.pause(2)
        self._supervisor.remove(twin)
        return "ran two clocks at once"

    def stop_clock(self):
        self._supervisor.remove(self._worker(CLOCK))


class Senders:
    """Forecasts come two days ahead. Readings and prices come on time, or hours or days late, or twice."""

    def __init__(self, deployment, seed):
        self._log, self._random, self._due = KafkaLog(deployment), random.Random(seed), []
        self._period, self._order = parse_instant(f"{FIRST_DAY}T00:00Z"), itertools.count()
        self.energy_micros, self.stop = {}, threading.Event()

    def run(self):
        """At the end it sends everything that is still to come."""
        with closing(self._log):
            while not self.stop.wait(0.5):
                with suppress(DependencyError):
                    now = last_tick(self._log)
                    while self._period < now + 48 * HOUR:
                        self._plan(self._period)
                        self._period += HOUR
                    self._send_until(now)
            self._send_until(float("inf"))

    def _plan(self, period):
        chance, spot = self._random, self._random.randrange(-10, 120)
        forecasts = [chance.uniform(0, kw) for kw in MEMBERS.values()]
        self._at(0, ForecastsSent(period_start=period, members=list(MEMBERS), forecast_kwh=forecasts))
        prices = {"day_ahead_per_mwh": spot, "up_per_mwh": spot + 20, "down_per_mwh": spot - 20}
        self._at(period + chance.choice([0, 0, 30]) * HOUR, PricesSent(period_start=period, **prices))
        for member, kw in MEMBERS.items():
            for hours in sorted(chance.sample([1, 2, 5, 20, 70], chance.choice([1, 1, 1, 2]))):
                kwh = chance.randrange(kw)
                self._at(period + hours * HOUR, ReadingSent(period_start=period, member=member, energy_kwh=kwh))
                self.energy_micros[period, member] = spot * kwh * 1000

    def _at(self, time, event):
        self._due.append((time, next(self._order), event))

    def _send_until(self, now):
        """After a failure the same are sent again, in the same order."""
        due = sorted(entry for entry in self._due if entry[0] <= now)
        self._log.send(route([event for *_, event in due], self._log.partitions))
        self._due = [entry for entry in self._due if entry[0] > now]


def run(cluster, old_python, *, faults, seed=0):
    """Returns the faults that struck. Raises if the books are wrong."""
    own = {"kafka": cluster.address, "redis_url": SecretStr(cluster.redis.url), "data_dir": cluster.folder / "ledger"}
    deployment = Deployment.from_environment(partitions=2, **own)
    with (
        patch.dict(os.environ, FAIRWATT_CLOCK_SPEED=str(SPEED)),
        closing(KafkaLog(deployment, patience_seconds=300)) as log,
    ):
        _found(cluster.folder / "cooperative", deployment, old_python)
        with Supervisor() as supervisor:
            live, senders = LiveFaults(supervisor, deployment, cluster, seed=seed), Senders(deployment, seed)
            with patch("sys.executable", str(old_python)):
                live.start()
            (sending := threading.Thread(target=senders.run, daemon=True)).start()
            for fault in itertools.islice(itertools.chain(BEFORE, itertools.cycle(ROUND)), faults):
                _go_on(live, log, hours=80 if not live.done else 12)
                cluster.snapshot_redis()
                live.strike(fault)
            _go_on(live, log, hours=72)
            senders.stop.set()
            live.wait(lambda: not sending.is_alive())
            _go_on(live, log, hours=3)
            live.stop_clock()
            KafkaEngine(deployment, log, supervisor).finish()
        _check(log, deployment.data_dir / FILE_NAME, senders.energy_micros)
    return live.done


def _found(folder, deployment, python):
    members = "member,capacity_kw\nbattery,0\n" + "".join(f"{member},{kw}\n" for member, kw in MEMBERS.items())
    write_folder(folder, SETTINGS, members, STORAGE)
    command = [python, "-P", "-m", "fairwatt_cli", "found", folder, "--from", str(FIRST_DAY)]
    subprocess.run(command, env=os.environ | deployment.environment(), check=True, stdout=subprocess.DEVNULL)


def _go_on(live, log, *, hours):
    """Until the clock has moved on, and every service has taken up its work again."""
    until = last_tick(log) + hours * HOUR
    live.wait(lambda: last_tick(log) >= until, pause=0.5)
    for reader, topic in (("bidding", "bidding"), ("storage-scheduler", "scheduling"), ("ledger", "payments")):
        end = log.end(topic, 0)
        live.wait(lambda place=(reader, topic, 0), end=end: log.committed(*place) >= end, pause=0.5)


def _check(log, path, energy_micros):
    with Ledger(path) as ledger, ledger.cursor() as books:
        paid = books.execute(
            "SELECT period_start, member, energy_micros FROM net_postings WHERE capacity_wh"
        ).fetchall()
        offered = [period for (period,) in books.execute("SELECT period_start FROM offers ORDER BY 1").fetchall()]
        versions = books.execute("SELECT DISTINCT rules_version FROM days").fetchall()
    # The last tick may be that of a clock which was stopped between a deadline and its tick, or was behind its twin.
    last = min(last_tick(log) - 3 * HOUR, max(period for period, _ in energy_micros))
    expected = sorted((*key, micros) for key, micros in energy_micros.items() if key[0] <= last)
    assert sorted(row for row in paid if row[0] <= last) == expected, "an energy line is not its reading's"
    assert offered == list(range(expected[0][0], offered[-1] + 1, HOUR)), "a period has no offer, or two"
    assert len(versions) > 1, "the run was too short to reach the new rules"
    print(f"{verify_deployment(log, path).payments:,} payments were verified.", flush=True)
