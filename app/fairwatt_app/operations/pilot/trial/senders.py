"""What the simulated members, meters, market and battery send as time passes."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import takewhile

import numpy as np

from fairwatt.client import Dispatch, Forecasts, Prices, Reading, Readings
from fairwatt.rules.gates import first_open_period, periods_from
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt_app.research.simulator import Battery, Cooperative
from fairwatt_app.research.simulator.arrivals import SILENT_DELAY_DAYS, Arrivals

PAST_DAYS = 7  # The trial's days in the month before it was founded.
NOTICE_SECONDS = 10 * 3600
RESEND_SECONDS = 86_400


class SimulatedSenders:
    """Each method takes up where it left off.

    After a restart the last day's readings and prices are sent again, in case the stop cut them off.
    """

    def __init__(self, cooperative: Cooperative, calendar: Calendar, *, first_period: int, now: int) -> None:
        self._cooperative, self._calendar, self._ids = cooperative, calendar, cooperative.members.ids
        first_day = calendar.day_of(first_period)
        self.arrivals = Arrivals(cooperative, first_day, first_day + timedelta(PAST_DAYS - 1))
        self._to_forecast = max(first_period, first_open_period(calendar, now))
        self._sent_to = now - RESEND_SECONDS
        self._to_queue = max(first_day, calendar.day_of(self._sent_to) - timedelta(SILENT_DELAY_DAYS))
        self._queue: list[tuple[int, Readings | Prices]] = []

    def forecasts(self, now: int) -> Iterator[Forecasts]:
        coming = periods_from(self._calendar, self._to_forecast)
        if periods := list(takewhile(lambda period: self._calendar.gate_of(period) <= now + NOTICE_SECONDS, coming)):
            self._to_forecast = periods[-1] + self._calendar.step
            for period, kwh in zip(periods, self._cooperative.periods(periods).forecast_kwh.tolist(), strict=True):
                yield Forecasts(period_start=period, members=self._ids, forecast_kwh=kwh)

    def due(self, now: int) -> list[Readings | Prices]:
        """The readings and prices whose time has come, in order. They stay due until `mark_sent` is called."""
        while self._to_queue <= self._calendar.day_of(now) + ONE_DAY:
            self._queue = sorted([*self._queue, *self._of_day(self._to_queue)], key=lambda timed: timed[0])
            self._to_queue += ONE_DAY
        return [sent for at, sent in self._queue if self._sent_to < at <= now]

    def mark_sent(self, now: int) -> None:
        self._sent_to = now
        self._queue = [(at, sent) for at, sent in self._queue if at > now]

    def _of_day(self, day: date) -> Iterator[tuple[int, Readings | Prices]]:
        stretch = self._cooperative.day(day)
        for row, period in enumerate(stretch.period_starts.tolist()):
            for at, names in self.arrivals.prices(day).items():
                prices = {name: getattr(stretch, name)[row] for name in names}
                yield at, Prices.model_validate({"period_start": period, **prices})
        for at, is_sent, energy_wh, _ in self.arrivals.readings(day, stretch):
            for row in np.flatnonzero(is_sent.any(axis=1)).tolist():
                who = np.flatnonzero(is_sent[row])
                period = stretch.period_starts.item(row)
                members = [self._ids[column] for column in who]
                kwh = (energy_wh[row, who] / 1000).tolist()
                yield at, Readings(period_start=period, members=members, energy_kwh=kwh)


class BatteryMeter:
    """The battery follows every set point, and its readings come the next morning like everyone's.

    A resumed trial follows them again from the first, to find the charge, and repeats only the recent readings.
    """

    def __init__(self, arrivals: Arrivals) -> None:
        self._arrivals, self._cooperative = arrivals, arrivals.cooperative
        self._device = Device(self._cooperative.battery)
        self._set_points: list[Dispatch] = []
        self._unsent: list[Reading] = []
        self.last_id = -1

    def receive(self, dispatch: Dispatch) -> None:
        self._set_points.append(dispatch)
        self.last_id = dispatch.id

    def due(self, now: int) -> list[Reading]:
        """The readings stay due until `mark_sent` is called."""
        day_of, read_at = self._cooperative.calendar.day_of, self._arrivals.readings_at
        if points := list(takewhile(lambda point: read_at(day_of(point.period_start)) <= now, self._set_points)):
            del self._set_points[: len(points)]
            produced_kwh = self._cooperative.periods([point.period_start for point in points]).energy_kwh.sum(axis=1)
            readings = map(self._device.follow, points, produced_kwh.tolist())
            self._unsent += [each for each in readings if each.period_start >= now - 2 * PAST_DAYS * 86_400]
        return self._unsent

    def mark_sent(self) -> None:
        self._unsent = []


class Device:
    """A simulated battery that makes up the difference from the offer, as far as its set point and charge allow."""

    def __init__(self, battery: Battery) -> None:
        self._battery, self._stored_kwh = battery, battery.initial_kwh

    def follow(self, dispatch: Dispatch, produced_kwh: float) -> Reading:
        battery = self._battery
        wanted_kwh = min(max(dispatch.offer_kwh - produced_kwh, dispatch.low_kwh), dispatch.high_kwh)
        most_kwh = max(self._stored_kwh - battery.min_kwh, 0) * battery.discharge_efficiency
        least_kwh = (self._stored_kwh - battery.capacity_kwh) / battery.charge_efficiency
        flow_kwh = math.trunc(min(max(wanted_kwh, least_kwh), most_kwh) * 1000) / 1000
        self._stored_kwh -= flow_kwh * (1 / battery.discharge_efficiency if flow_kwh > 0 else battery.charge_efficiency)
        where = {"member": battery.member, "period_start": dispatch.period_start}
        return Reading.model_validate({**where, "energy_kwh": flow_kwh, "stored_kwh": round(self._stored_kwh, 3)})
