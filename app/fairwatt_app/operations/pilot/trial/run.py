"""Runs a trial. A new one first settles the last week of last month at once, so that it has results to show."""

import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import httpx

from fairwatt.client import ApiError, Client, KafkaSender, Prices, Readings
from fairwatt.errors import DependencyError
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.running import pilot_servers
from fairwatt_app.operations.pilot.services import Options, Running
from fairwatt_app.operations.pilot.tokens import issue
from fairwatt_app.operations.pilot.trial.folder import prepare
from fairwatt_app.operations.pilot.trial.senders import PAST_DAYS, BatteryMeter, SimulatedSenders
from fairwatt_app.operations.worker import ALL_SERVICES, CLOCK
from fairwatt_app.research.simulator import Cooperative
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import founding, last_tick

STRIDE_SECONDS = 3600


def run_trial(folder: Path, *, port: int, speed: int, notify: Notify = ignore) -> None:
    """Runs until it is interrupted. `notify` receives the address and the tokens to sign in with."""
    cooperative = prepare(folder)
    options = Options(port=port, speed=speed, first_day=_first_day(), shows_token=False, notify=notify)
    with suppress(KeyboardInterrupt), pilot_servers(folder, options) as pilot, ExitStack() as stack:
        kafka = stack.enter_context(KafkaSender(pilot.deployment))
        senders = _send_past_days(pilot, cooperative, kafka)
        pilot.start(*set(ALL_SERVICES) - {CLOCK})
        http = stack.enter_context(httpx.Client(trust_env=False, timeout=30))
        meters = issue(folder, "meter", member=None, label="Simulated meters")
        battery = issue(folder, "member", member=cooperative.battery.member, label="Simulated battery")
        stream = _Stream(senders, kafka, Client(pilot.url, meters, http=http), Client(pilot.url, battery, http=http))
        pilot.start(CLOCK)
        _welcome(folder, pilot, cooperative.members.ids[-1], notify)
        while True:
            pilot.check()
            with suppress(DependencyError, ApiError):
                stream.step()
            time.sleep(0.25)


def _first_day() -> date:
    return datetime.now(UTC).date().replace(day=1) - timedelta(days=PAST_DAYS)


def _send_past_days(pilot: Running, cooperative: Cooperative, kafka: KafkaSender) -> SimulatedSenders:
    """Runs the clock until the month's last prices have come, so that the month can be closed."""
    with closing(KafkaLog(pilot.deployment)) as log:
        founded = founding(log)
        tick = last_tick(log)
        if founded is None or tick is None:
            raise DependencyError("the trial was not founded; delete its folder")
        clock = Clock(log, founded, tick)
        senders = SimulatedSenders(cooperative, clock.calendar, first_period=founded.first_period, now=tick)
        while clock.now < max(senders.arrivals.prices(senders.arrivals.last_day)):
            now = clock.now + STRIDE_SECONDS
            kafka.send([*senders.forecasts(clock.now), *senders.due(now)])
            senders.mark_sent(now)
            clock.advance(now)
    return senders


class _Stream:
    """Forecasts and prices go by Kafka; readings, and the battery's dispatch, by HTTP."""

    def __init__(self, senders: SimulatedSenders, kafka: KafkaSender, meters: Client, battery: Client) -> None:
        self._senders = senders
        self._battery_meter = BatteryMeter(senders.arrivals)
        self._kafka, self._meters, self._battery = kafka, meters, battery

    def step(self) -> None:
        now = self._meters.cooperative().now
        due = self._senders.due(now)
        self._kafka.send([*self._senders.forecasts(now), *(sent for sent in due if isinstance(sent, Prices))])
        if readings := [sent for sent in due if isinstance(sent, Readings)]:
            self._meters.send(readings, wait=0)
        self._senders.mark_sent(now)
        for dispatch in self._battery.dispatch(after=self._battery_meter.last_id, follow=False):
            self._battery_meter.receive(dispatch)
        if flows := self._battery_meter.due(now):
            self._meters.send(flows, wait=0)
            self._battery_meter.mark_sent()


def _welcome(folder: Path, pilot: Running, member: str, notify: Notify) -> None:
    notify(f"\nThe trial is running at {pilot.url}, with its clock {pilot.record.speed:g} times as fast as yours.")
    notify(f"Sign in as the operator with\n\n  {issue(folder, 'operator', member=None, label='Trial operator')}\n")
    notify(f"or as the member {member} with\n\n  {issue(folder, 'member', member=member, label='')}\n")
    notify(f"The API's reference is at {pilot.url}/docs. Stop with Ctrl-C; the same command resumes.")
