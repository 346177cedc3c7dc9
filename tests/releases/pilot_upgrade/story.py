"""An upgrade as an operator lives it: the old install pays out a month, and the new one takes over its folder."""

from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import httpx

from fairwatt.client import Client, Forecasts, Prices, Reading, Readings
from fairwatt.rules.periods import parse_instant
from fairwatt_app.operations.stack.process import free_port
from tests.releases.pilot_upgrade.pilot import PARTITIONS, Install, Pilot, until
from tests.releases.recorder.documents import download_documents
from tests.support.live import MEMBERS, STORAGE, write_folder

HOUR, DAY = 3600, 86_400
SETTINGS = """\
period_minutes = 60
gate = { day_ahead_at = "22:00" }
history = { lag_days = 1 }
payouts = { iban = "DE09000000000000000001" }
"""
BATTERY = "battery,0,Battery,DE25000000000000000004\n"
SPEED = 10_800
JANUARY_31 = parse_instant("2025-01-31T00:00Z")
FEBRUARY, END = JANUARY_31 + DAY, JANUARY_31 + 5 * DAY
PERIODS, CORRECTED = range(JANUARY_31, END, HOUR), JANUARY_31 + 10 * HOUR


def spot(period: int) -> int:
    return 40 + 7 * (period // HOUR % 9)


def mill_kwh(period: int) -> int:
    return 30 + period // HOUR % 11


class Upgrade:
    def __init__(self, folder: Path, *, old: Install, new: Install, say: Callable[[str], None]) -> None:
        self._folder = write_folder(folder, SETTINGS, MEMBERS + BATTERY, STORAGE)
        self._old, self._new, self._say = old, new, say
        self._mill_kwh: dict[int, int] = {}  # The last reading that a pilot acknowledged, by period.

    def run(self, *, kill: bool) -> None:
        founding = ("--speed", SPEED, "--from", "2025-01-31", "--partitions", PARTITIONS, "--kafka-port", free_port())
        with self._old.up(self._folder, *founding) as pilot:
            self._token = pilot.first_token
            self._pay_out_january(pilot)
            self._kill_mid_work(pilot) if kill else pilot.stop()
        with self._new.up(self._folder) as pilot:
            self._check_documents(pilot, "after the upgrade")
            self._go_on(pilot)
            self._verify()
            pilot.stop()
        self._new.run("rebuild", self._folder)
        with self._new.up(self._folder) as pilot:
            self._check_documents(pilot, "after the rebuild")
            self._verify()

    def _pay_out_january(self, pilot: Pilot) -> None:
        with self._client(pilot) as operator:
            forecasts = [Forecasts(period_start=p, members=["mill", "roof"], forecast_kwh=[34, 9]) for p in PERIODS]
            prices = [
                Prices(period_start=p, day_ahead_per_mwh=spot(p), up_per_mwh=spot(p) + 9, down_per_mwh=spot(p) - 4)
                for p in PERIODS
            ]
            for inputs in (forecasts, prices):
                operator.send(inputs, wait=0)
            self._meter(pilot, range(JANUARY_31, FEBRUARY, HOUR))
            self._correct(pilot, more_kwh=3)
            operator.request("POST", "/months/2025-01/close")
            operator.request("PUT", "/payouts/1")
        self._documents = download_documents(pilot.url, self._token)
        self._say(f"The old install issued {', '.join(self._documents)}")

    def _kill_mid_work(self, pilot: Pilot) -> None:
        """Settlement is held up first, so that records are in flight however fast the machine is."""
        pilot.worker("settlement").suspend()
        self._send_readings(pilot, range(FEBRUARY, FEBRUARY + 12 * HOUR, HOUR))
        pilot.run_clock_to(FEBRUARY + 14 * HOUR)
        unread = pilot.unread_records()
        self._send_readings(pilot, range(FEBRUARY, FEBRUARY + 6 * HOUR, HOUR), more_kwh=1)
        pilot.kill()
        _require(unread > 0, "no record was in flight")
        self._say(f"Killed every process, with {unread} records unread")

    def _go_on(self, pilot: Pilot) -> None:
        for day in range(FEBRUARY, END, DAY):
            self._meter(pilot, [period for period in range(day, day + DAY, HOUR) if period not in self._mill_kwh])
            if day == END - 2 * DAY:
                self._correct(pilot, more_kwh=12)
                pilot.lose_redis()
                self._say("Emptied Redis")
                self._correct(pilot, more_kwh=-5)
        with self._client(pilot) as operator:
            paid = {payment.period_start: payment.energy_kwh for payment in operator.payments("mill", end=END)}
        _require(paid == self._mill_kwh, "a period was not paid on the last reading that was acknowledged")
        _require(not pilot.restarts, f"a process of the new install died: {pilot.restarts}")
        self._say(f"All {len(paid)} periods are paid on their last readings")
        self._check_documents(pilot, "after corrections and a loss of Redis")

    def _meter(self, pilot: Pilot, periods: list[int] | range) -> None:
        """The readings come after their periods, so most are first estimated."""
        pilot.run_clock_to(periods[-1] + HOUR)
        self._send_readings(pilot, periods)
        pilot.run_clock_to(periods[-1] + 3 * HOUR)
        pilot.tick()
        pilot.wait_until_idle()

    def _send_readings(self, pilot: Pilot, periods: list[int] | range, more_kwh: int = 0) -> None:
        sent = {period: mill_kwh(period) + more_kwh for period in periods}
        with self._client(pilot) as operator:
            readings = [Readings(period_start=p, members=["mill", "roof"], energy_kwh=[sent[p], 11]) for p in sent]
            operator.send(readings, wait=0)
        self._mill_kwh |= sent

    def _correct(self, pilot: Pilot, *, more_kwh: int) -> None:
        """Under `wager`, the energy line moves by the day-ahead price times the change."""
        with self._client(pilot) as operator:

            def paid_on_last_reading():
                found = operator.payments("mill", start=CORRECTED, end=CORRECTED + HOUR)
                return next((each for each in found if each.energy_kwh == self._mill_kwh[CORRECTED]), None)

            before = until(paid_on_last_reading, "the payment that is to be corrected")
            self._mill_kwh[CORRECTED] += more_kwh
            operator.send(Reading(member="mill", period_start=CORRECTED, energy_kwh=self._mill_kwh[CORRECTED]), wait=0)
            pilot.tick()
            after = until(paid_on_last_reading, "the correction")
        paid, due = after.energy_amount - before.energy_amount, Decimal(more_kwh * spot(CORRECTED)) / 1000
        _require(paid == due, f"a correction paid {paid} for energy, not {due}")
        self._say(f"A correction of {more_kwh} kWh on 31 January paid {due}")

    def _check_documents(self, pilot: Pilot, when: str) -> None:
        documents = download_documents(pilot.url, self._token)
        changed = sorted(
            name for name in documents | self._documents if documents.get(name) != self._documents.get(name)
        )
        _require(not changed, f"{when}, these differ: {', '.join(changed)}")
        self._say(f"All {len(documents)} statements and bank files are byte-identical {when}")

    def _verify(self) -> None:
        verdict = self._new.run("verify", self._folder)
        _require(f"statements: {len(self._statements())}; payouts: 1" in verdict, verdict)
        self._say(" ".join(verdict.split()))

    def _statements(self) -> list[str]:
        return [name for name in self._documents if name.startswith("statement-")]

    def _client(self, pilot: Pilot) -> Client:
        return Client(pilot.url, self._token, http=httpx.Client(trust_env=False, timeout=120))


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)
