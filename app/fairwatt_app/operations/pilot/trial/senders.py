"""What the simulated members, meters, market and battery send as time passes."""

import math
from collections.abc import Iterator
from itertools import takewhile

from fairwatt.client import Dispatch, Forecasts, Prices, Reading, Readings
from fairwatt.files.table import PRICES
from fairwatt.rules.gates import first_open_period, periods_from
from fairwatt.rules.periods import Calendar
from fairwatt_app.research.simulator import Battery, Cooperative

NOTICE_SECONDS = 10 * 3600
STRAGGLE_PERIODS = 12


class SimulatedSenders:
    """Each method takes up where it left off. A reading that its meter misses comes six hours later."""

    def __init__(self, cooperative: Cooperative, calendar: Calendar, *, first_period: int, now: int) -> None:
        self._cooperative, self._calendar, self._first_period = cooperative, calendar, first_period
        self._ids = cooperative.members.ids
        self._to_forecast = max(first_period, first_open_period(calendar, now))
        self._to_meter = max(first_period, calendar.last_metered_by(now))

    def forecasts(self, now: int) -> Iterator[Forecasts]:
        coming = periods_from(self._calendar, self._to_forecast)
        if periods := list(takewhile(lambda period: self._calendar.gate_of(period) <= now + NOTICE_SECONDS, coming)):
            self._to_forecast = periods[-1] + self._calendar.step
            for period, kwh in zip(periods, self._cooperative.periods(periods).forecast_kwh.tolist(), strict=True):
                yield Forecasts(period_start=period, members=self._ids, forecast_kwh=kwh)

    def ended(self, now: int) -> range:
        periods = range(self._to_meter, self._calendar.period_at(now), self._calendar.step)
        self._to_meter = max(self._to_meter, periods.stop)
        return periods

    def readings(self, periods: range) -> Iterator[Readings]:
        delay = STRAGGLE_PERIODS * periods.step
        earlier = range(max(periods.start - delay, self._first_period), periods.stop - delay, periods.step)
        for some, are_metered in ((periods, True), (earlier, False)):
            stretch = self._cooperative.periods(some) if some else None
            for row, period in enumerate(some):
                if stretch and len(who := (stretch.metered[row] == are_metered).nonzero()[0]):
                    members, kwh = [self._ids[n] for n in who], stretch.energy_kwh[row, who].tolist()
                    yield Readings(period_start=period, members=members, energy_kwh=kwh)

    def prices(self, periods: range) -> Iterator[Prices]:
        stretch = self._cooperative.periods(periods)
        for row, period in enumerate(periods):
            yield Prices.model_validate({"period_start": period, **{n: getattr(stretch, n)[row] for n in PRICES}})

    def produced_kwh(self, period: int) -> float:
        return float(self._cooperative.periods([period]).energy_kwh.sum())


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
