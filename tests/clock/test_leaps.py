"""The clock service, on a machine whose time a test sets. Each turn of its loop takes one step of a script."""

from datetime import date
from threading import Event

import pytest

from fairwatt.errors import InputError
from fairwatt.events.clock import Ticked
from fairwatt.events.codec import decode
from fairwatt.events.members import CooperativeFounded
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime import system_time
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.embedded import MemoryLog
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.catching_up import confirm_time
from fairwatt_services.back_office.office import Office
from fairwatt_services.clock import witnesses
from fairwatt_services.clock.running import run_clock
from tests.support.live import Live

HOUR, DAY = 3600, 86_400
START = parse_instant("2025-06-01T00:30Z")
SETTINGS = Settings(period_minutes=60, gate={"minutes_before": 60})


class Machine:
    """The first gate is at 01:00, and one follows every hour."""

    def __init__(self, monkeypatch):
        self.system, self.uptime, self.is_synchronised = START, 1000, False
        self.log, self.doubts = MemoryLog(), []
        founded = CooperativeFounded(settings=SETTINGS, first_period="2025-06-01T02:00Z")
        self.log.send(route([founded, Ticked(at=START)], 1))
        monkeypatch.setattr("time.time", lambda: self.system)
        monkeypatch.setattr(witnesses, "is_synchronised", lambda: self.is_synchronised)
        for module in (system_time, witnesses):
            monkeypatch.setattr(module, "uptime_seconds", lambda: self.uptime)

    def passes(self, seconds):
        self.system, self.uptime = self.system + seconds, self.uptime + seconds

    def leaps(self, seconds):
        self.system += seconds

    def run(self, *script):
        """A step is a method and its argument."""
        steps, stop = list(script), Event()

        def wait(_):
            self.passes(5)
            steps[0][0](steps.pop(0)[1]) if steps else stop.set()

        stop.wait = wait
        run_clock(self.log, speed=1, stop=stop, caught_up=Event(), doubt=self.doubts.append)

    def confirm(self, day):
        confirm_time(self.log, date.fromisoformat(day))

    @property
    def gates(self):
        records = self.log.read("forecasts", 0, 0, self.log.end("forecasts", 0))
        return len({event.period_start for r in records if (event := decode(r.value)).type == "gate_closed"})


@pytest.fixture
def machine(monkeypatch):
    return Machine(monkeypatch)


@pytest.mark.parametrize("leap", [10 * DAY, HOUR, -10 * DAY])
def test_a_leap_closes_no_gate_early_and_the_gates_go_on_closing_on_time(machine, leap):
    machine.run((machine.leaps, leap), (machine.passes, 2 * HOUR))
    assert machine.gates == 2
    assert "the system's time has leapt" in machine.doubts[-1]


def test_a_leap_that_is_taken_back_leaves_no_trace(machine):
    machine.run((machine.leaps, 10 * DAY), (machine.leaps, -10 * DAY), (machine.passes, HOUR))
    assert (machine.gates, machine.doubts[-1]) == (1, None)


@pytest.mark.parametrize("leap", [10 * DAY, -10 * DAY])
def test_a_clock_that_starts_ten_days_out_waits_until_the_time_is_set(machine, leap):
    machine.leaps(leap)
    machine.run((machine.passes, 0))
    assert machine.gates == 0
    assert "fairwatt catch-up FOLDER --today" in machine.doubts[-1]
    machine.run((machine.leaps, -leap), (machine.passes, HOUR))
    assert (machine.gates, machine.doubts[-1]) == (1, None)


@pytest.mark.parametrize(
    ("downtime", "is_synchronised", "gates"),
    [(600, False, 0), (5 * HOUR, False, None), (5 * HOUR, True, 5), (10 * DAY, True, None)],
)
def test_downtime_is_believed_if_it_is_short_or_a_time_server_vouches_for_it(machine, downtime, is_synchronised, gates):
    machine.passes(downtime)
    machine.is_synchronised = is_synchronised
    machine.run()
    assert (machine.gates, machine.doubts[-1] is None) == (gates or 0, gates is not None)


def test_an_operator_who_names_the_day_ends_the_wait(machine):
    machine.passes(10 * DAY)
    machine.run((machine.confirm, "2025-06-11"), (machine.passes, 0))
    assert (machine.gates, machine.doubts[-1]) == (240, None)


def test_an_operator_can_confirm_a_leap_while_the_clock_runs(machine):
    machine.run((machine.leaps, 2 * DAY), (machine.confirm, "2025-06-03"))
    assert machine.gates == 48


def test_a_confirmation_is_refused_on_another_day_and_does_not_vouch_for_a_later_leap(machine):
    machine.confirm("2025-06-01")
    machine.leaps(10 * DAY)
    with pytest.raises(InputError, match="by this machine it is 2025-06-11"):
        machine.confirm("2025-06-01")
    machine.run((machine.passes, 0))
    assert machine.gates == 0


def test_the_back_office_follows_a_leap_only_when_the_clock_has(machine, world, tmp_path):
    live = Live(world(), tmp_path / "cooperative")
    machine.system = start = live.now
    office = Office(live.world.ledger, live.world.log)
    machine.leaps(2 * DAY)
    machine.passes(30)
    assert office.now() == start + 30
    live.go_to(machine.system - 10)
    assert office.now() == machine.system


def test_a_false_time_is_never_taken_for_a_synchronised_one(monkeypatch):
    monkeypatch.setattr("time.time", lambda: START)
    assert not system_time.is_synchronised()
