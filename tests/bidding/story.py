"""A made-up cooperative as the bidding service hears of it, and the service alone on real Redis."""

import math
import uuid
from datetime import date, timedelta

import numpy as np

from fairwatt.events.closed import ForecastsTotalled, OutputMetered, PeriodPrices, PricesKnown
from fairwatt.events.members import RosterIssued
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.state.archive import Archive, FilePages
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import Store, connect
from fairwatt.runtime.state.tiers import Tiers
from fairwatt.settings import Settings
from fairwatt_services.bidding.handler import Bidding

HOUR = 3600
GATES = {"day-ahead": {"day_ahead_at": "11:00"}, "rolling": {"minutes_before": 60}}
LEARNERS = ("quantile", "persistence", "switching", "expected_cost")


def settings_for(strategy, gate="rolling", bidding=None, **others):
    bidding = {"strategy": strategy, "warm_up_days": 2, "retrain_days": 3} | (bidding or {})
    basics = {"timezone": "Europe/London", "period_minutes": 60, "gate": GATES[gate], "bidding": bidding}
    return Settings.model_validate(basics | others)


class Story:
    """Output is the forecast give or take 10% of capacity. The system drifts, and leans short every evening.

    A test may change any array before it asks for the events. `early` and `late` are the prices at each deadline.
    """

    def __init__(self, settings, days=7, seed=0, first_day=date(2024, 3, 1)):
        self.calendar, random = Calendar.of(settings), np.random.default_rng(seed)
        self.settings = {first_day + timedelta(days=day): settings for day in range(days)}
        self.periods = np.array([period for day in self.settings for period in self.calendar.periods_of(day)])
        count = len(self.periods)
        self.capacity = np.full(count, 1e6)
        self.forecast = np.rint(random.uniform(0.2e6, 0.8e6, count))
        self.energy = np.rint(self.forecast + random.uniform(-0.1e6, 0.1e6, count))
        self.given = np.full(count, np.nan)
        drift = np.convolve(random.standard_normal(count + 11), np.ones(12) / 12**0.5, "valid")
        length = np.round(10 * (drift + np.where(self.periods // HOUR % 24 >= 16, -1, 0.5)), 2)
        spot = np.round(random.uniform(40, 60, count), 2)
        self.early = np.array([spot, spot + np.maximum(-length, 0), spot - np.maximum(length, 0)])
        self.late = self.early.copy()

    def rosters(self):
        facts = {"first_period": int(self.periods[0]), "settings_id": "", "chunk_days": [], "groups": [], "devices": {}}
        spans = ((day, self.calendar.periods_of(day)) for day in self.settings)
        return [RosterIssued(day=d, start=p.start, end=p.stop, settings=self.settings[d], **facts) for d, p in spans]

    def forecasts(self):
        columns = zip(self.periods.tolist(), self.forecast, self.capacity, _nulls(self.given), strict=True)
        return [
            ForecastsTotalled(period_start=period, forecast_wh=forecast, capacity_wh=capacity, given_offer_wh=given)
            for period, forecast, capacity, given in columns
        ]

    def prices(self):
        columns = zip(self.periods.tolist(), self.early.T, strict=True)
        return [PricesKnown(period_start=period, prices=_prices(three)) for period, three in columns]

    def outputs(self, revision=1):
        facts = {"revision": revision, "chunks": [0], "devices": {}}
        return [
            OutputMetered(period_start=period, energy_wh=energy, prices=_prices(three), **facts)
            for period, energy, three in zip(self.periods.tolist(), self.energy, self.late.T, strict=True)
        ]

    def future_first(self):
        """Every price and reading is there before the first gate can close."""
        return self.rosters() + self.prices() + self.outputs() + self.forecasts()[::-1]

    def as_it_happens(self):
        calendar = self.calendar
        timed = [(calendar.gate_of(event.period_start), event) for event in self.forecasts()]
        timed += [(calendar.price_deadline_of(event.period_start), event) for event in self.prices()]
        timed += [(calendar.deadline_of(event.period_start), event) for event in self.outputs()]
        timed += [(calendar.opening_of(event.day) - 1, event) for event in self.rosters()]
        return [event for _, event in sorted(timed, key=lambda pair: pair[0])]


def _nulls(values):
    return [None if math.isnan(value) else value for value in values.tolist()]


def _prices(three):
    return PeriodPrices(**dict(zip(PeriodPrices.model_fields, _nulls(three), strict=True)))


class Desk:
    def __init__(self, redis_url):
        self.redis, self.key, self.pages = connect(redis_url), uuid.uuid4().hex, FilePages()
        self.restart()

    def restart(self):
        store = Store(self.redis, self.key)
        self.state = State(Tiers(store, Archive(self.pages), store.open()))
        self.handler = Bidding(self.state)

    def hear(self, events):
        gates = [made for event in events for made in self.handler.handle(event)]
        self.state.save({})
        return gates

    def close(self):
        self.redis.unlink(self.key)
        self.redis.close()
        self.pages.close()
