"""Runs the storage scheduler itself over the case, with its state in memory."""

from collections.abc import Iterator

import numpy as np

from fairwatt.events.base import Event
from fairwatt.events.bids import Bid, BidsMade
from fairwatt.events.closed import OutputMetered, PeriodPrices
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.devices import planning_cost_per_mwh
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.tiers import Tiers
from fairwatt.settings import Settings
from fairwatt.settings.storage import StorageStrategy
from fairwatt_app.research.studies.storage.case import Case
from fairwatt_services.storage_scheduler.decisions import GatePlanner
from fairwatt_services.storage_scheduler.handler import StorageScheduler
from fairwatt_services.storage_scheduler.planning.strategies import plan_gate


class NothingSaved(Tiers):
    """A state that is never saved keeps every value in memory."""

    def __init__(self) -> None:
        pass

    def read(self, shelf: str, key: str) -> None:
        return None


def rehearse(case: Case, strategy: StorageStrategy, planner: GatePlanner = plan_gate) -> list[PositionMetered]:
    storage = case.settings.storage.model_copy(update={"strategy": strategy})
    scheduler = StorageScheduler(State(NothingSaved()), planner)
    inputs = (*_rosters(case, case.settings.model_copy(update={"storage": storage})), *_bids(case), *_outputs(case))
    return [event for given in inputs for event in scheduler.handle(given) if isinstance(event, PositionMetered)]


def _rosters(case: Case, settings: Settings) -> Iterator[Event]:
    for day in case.span.days:
        periods, version = case.span.periods_of(day), settings.rules_version_on(day)
        # The case's data is punctual, so its rosters can do without the cutoffs that later rules versions wait for.
        cost = planning_cost_per_mwh(case.device.cost_per_mwh, share=settings.storage.share, rules_version=version)
        yield RosterIssued(
            day=day,
            start=periods.start,
            end=periods.stop,
            first_period=case.span.start,
            settings=settings,
            settings_id=settings.fingerprint(),
            chunk_days=[],
            groups=[],
            devices={"store": case.device.model_copy(update={"cost_per_mwh": cost})},
        )


def _bids(case: Case) -> Iterator[Event]:
    gates: dict[int, list[Bid]] = {}
    columns = (case.books.period_start, case.forecast_wh, np.ravel(case.books.cooperative.capacity_wh))
    for period, wh, capacity_wh in zip(*(column.tolist() for column in columns), strict=True):
        bid = Bid(
            period_start=period, forecast_wh=wh, capacity_wh=capacity_wh, offer_wh=wh, strategy="forecast", reason=""
        )
        gates.setdefault(case.span.calendar.gate_of(period), []).append(bid)
    return (BidsMade(period_start=bids[0].period_start, gate=gate, bids=bids) for gate, bids in gates.items())


def _outputs(case: Case) -> Iterator[Event]:
    columns = (case.books.period_start, case.energy_wh, *case.prices)
    for period, energy_wh, spot, up, down in zip(*(column.tolist() for column in columns), strict=True):
        prices = PeriodPrices(day_ahead_per_mwh=spot, up_per_mwh=up, down_per_mwh=down)
        yield OutputMetered(period_start=period, revision=1, chunks=[], energy_wh=energy_wh, prices=prices, devices={})
