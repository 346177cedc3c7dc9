"""Days of inputs for the scheduler alone, and a way to run it on them."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from fairwatt.events.bids import Bid, BidsMade
from fairwatt.events.closed import OutputMetered, PeriodPrices
from fairwatt.events.feedback import AlertRaised
from fairwatt.events.members import Device, RosterIssued
from fairwatt.events.storage import DispatchIssued, OffersMade, PositionMetered
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.state.shelves import State
from fairwatt.settings import Settings
from fairwatt_app.research.studies.storage.rehearsal import NothingSaved
from fairwatt_services.storage_scheduler.handler import StorageScheduler

CAPACITY_WH = 1_000_000
BATTERY = Device(
    capacity_kwh=400,
    charge_kw=200,
    discharge_kw=200,
    min_kwh=60,
    charge_efficiency=0.95,
    discharge_efficiency=0.9,
    cost_per_mwh=2,
)


def dual_prices(hour):
    spot = 20 if hour < 6 else 90 if 17 <= hour < 21 else 50
    return spot, spot + 20, spot - 20


class Story:
    """Hourly wind with errors that persist. `devices` may be a function of the day's number."""

    def __init__(self, days=4, *, devices=None, prices=dual_prices, first=date(2024, 6, 1), bid="forecast", **settings):
        self.settings = Settings(**{"period_minutes": 60, "timezone": "Europe/London", **settings})
        self.calendar = calendar = Calendar.of(self.settings)
        self.days = [calendar.periods_of(first + timedelta(days=number)) for number in range(days)]
        self.periods = [period for day in self.days for period in day]
        devices = {"battery": BATTERY} if devices is None else devices
        self.rosters = [
            self._roster(day, devices(n) if callable(devices) else devices) for n, day in enumerate(self.days)
        ]
        gates, self.metered, error, random = {}, {}, 0, np.random.default_rng(7)
        for period in self.periods:
            forecast_wh, error = int(random.uniform(3e5, 7e5)), 0.7 * error + random.normal(0, 4e4)
            offer = {"forecast_wh": forecast_wh, "offer_wh": forecast_wh, "capacity_wh": CAPACITY_WH}
            gates.setdefault(calendar.gate_of(period), []).append(
                Bid(period_start=period, strategy=bid, reason="", **offer)
            )
            known = PeriodPrices(**dict(zip(PeriodPrices.model_fields, prices(period // 3600 % 24), strict=True)))
            self.metered[period] = OutputMetered(
                period_start=period,
                revision=1,
                chunks=[0],
                energy_wh=int(forecast_wh + error),
                prices=known,
                devices={},
            )
        self.bids = [BidsMade(period_start=bids[0].period_start, gate=gate, bids=bids) for gate, bids in gates.items()]

    def _roster(self, periods, devices):
        return RosterIssued(
            day=self.calendar.day_of(periods.start),
            start=periods.start,
            end=periods.stop,
            first_period=self.periods[0],
            settings=self.settings,
            settings_id="",
            chunk_days=[],
            groups=[],
            devices=devices,
        )

    def timed(self):
        """Every input with the time at which it comes, in that order."""
        inputs = [(self.calendar.opening_of(roster.day), roster) for roster in self.rosters]
        inputs += [(self.calendar.deadline_of(period), metered) for period, metered in self.metered.items()]
        return sorted(inputs + [(made.gate, made) for made in self.bids], key=lambda pair: pair[0])

    def inputs(self):
        return [event for _, event in self.timed()]

    def run(self, inputs=None):
        scheduler, outcome = StorageScheduler(State(NothingSaved())), Played()
        for event in self.inputs() if inputs is None else inputs:
            outcome.add(scheduler.handle(event))
        return outcome


@dataclass
class Played:
    offers: dict = field(default_factory=dict)
    dispatches: dict = field(default_factory=dict)
    positions: list = field(default_factory=list)
    alerts: list = field(default_factory=list)

    def add(self, events):
        for event in events:
            match event:
                case OffersMade():
                    self.offers |= {offer.period_start: offer for offer in event.offers}
                case DispatchIssued():
                    assert event.period_start not in self.dispatches
                    self.dispatches[event.period_start] = event
                case PositionMetered():
                    self.positions.append(event)
                case AlertRaised():
                    self.alerts.append(event)

    def column(self, name, device=0):
        return np.array([getattr(position.deliveries[device], name) for position in self.positions])

    @property
    def sold_wh(self):
        return np.array([offer.storage_wh for _, offer in sorted(self.offers.items())])


def check_limits(device, hours, flows_wh, stored_wh):
    """Power, energy and losses, from the device's own terms; rounding may move the charge by half a Wh."""
    flows_wh, stored_wh = np.array(flows_wh), np.array(stored_wh)
    assert (flows_wh <= device.discharge_kw * hours * 1000 + 1e-3).all()
    assert (-flows_wh <= device.charge_kw * hours * 1000 + 1e-3).all()
    assert (stored_wh >= round(device.min_kwh * 1000)).all()
    assert (stored_wh <= round(device.capacity_kwh * 1000)).all()
    fall_wh = np.where(flows_wh > 0, flows_wh / device.discharge_efficiency, flows_wh * device.charge_efficiency)
    assert np.abs(np.diff(stored_wh) + fall_wh).max() <= 0.501
