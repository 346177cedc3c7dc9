"""What each strategy earns in each period: the service's own, and the paper's bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Floats, Numbers
from fairwatt.rules.devices import Store
from fairwatt.rules.history import error_scale, history_days, relative_errors
from fairwatt.rules.tariffs import Position, Prices, income_micros
from fairwatt.settings import Settings
from fairwatt_app.research.studies.storage.case import Case
from fairwatt_app.research.studies.storage.rehearsal import rehearse
from fairwatt_services.storage_scheduler.planning.certain import plan_with_certainty
from fairwatt_services.storage_scheduler.planning.mdp import Belief, convolve
from fairwatt_services.storage_scheduler.planning.outlook import Outlook, Plan
from fairwatt_services.storage_scheduler.planning.scenarios import react_with_hindsight
from fairwatt_services.storage_scheduler.planning.strategies import plan_gate
from fairwatt_services.storage_scheduler.rates import penalty_rates

BELIEF_STEPS = 400  # Across the cooperative's capacity.
HINDSIGHT, SCENARIOS, PAPERS_MDP = "Backup with hindsight", "scenarios", "MDP with the paper's inputs"
BEST_QUANTILE = "No storage, best quantile"


@dataclass(frozen=True)
class Result:
    """A strategy's results, with one value for each period. Income is before the device's cost."""

    income_micros: Floats
    flow_wh: Numbers
    imbalance_wh: Numbers
    cost_per_mwh: float

    @property
    def net_micros(self) -> Floats:
        net: Floats = self.income_micros - self.cost_per_mwh * np.abs(self.flow_wh)
        return net


def run_all(case: Case) -> dict[str, Result]:
    rest_wh, truth = np.zeros(len(case.energy_wh)), _truth(case)
    hindsight_wh = react_with_hindsight(case.store, case.store.initial_wh, truth)
    perfect_wh = plan_with_certainty(case.store, case.prices[0]).flow_wh
    return {
        "Independent members": _independent(case),
        "Cooperative, no storage": _result(case, case.forecast_wh, rest_wh),
        **({BEST_QUANTILE: _best_quantile(case)} if case.settings.tariff.rule == "penalty" else {}),
        "reactive": _of_service(case, rehearse(case, "reactive")),
        "backup": _of_service(case, rehearse(case, "backup")),
        HINDSIGHT: _result(case, case.forecast_wh, hindsight_wh),
        "mdp": _of_service(case, rehearse(case, "mdp")),
        PAPERS_MDP: _of_service(case, rehearse(case, "mdp", partial(_plan_as_the_paper, case, truth))),
        SCENARIOS: _of_service(case, rehearse(case, "scenarios")),
        "Perfect foresight": _result(case, case.energy_wh + perfect_wh, perfect_wh),
    }


def _result(case: Case, offer_wh: Numbers, flow_wh: Numbers) -> Result:
    (spot, up, down), energy_wh = case.prices, case.energy_wh + flow_wh
    position = Position(forecast_wh=case.forecast_wh, offer_wh=offer_wh, energy_wh=energy_wh)
    income = income_micros(case.settings.tariff, position, Prices(spot=spot, up=up, down=down))
    return Result(income, flow_wh, np.abs(energy_wh - offer_wh), case.store.cost_per_mwh)


def _of_service(case: Case, positions: list[PositionMetered]) -> Result:
    offer_wh, flow_wh = np.array([(each.offer_wh, each.deliveries[0].delivered_wh) for each in positions]).T
    return _result(case, offer_wh, flow_wh)


def _independent(case: Case) -> Result:
    """Each producer sells its own forecast, and there is no store."""
    books = case.books
    alone = Position(forecast_wh=books.forecast_wh, offer_wh=books.forecast_wh, energy_wh=books.energy_wh)
    income = income_micros(case.settings.tariff, alone, books.prices).sum(axis=1)
    return Result(income, np.zeros(len(income)), np.abs(books.energy_wh - books.forecast_wh).sum(axis=1), 0)


def _best_quantile(case: Case) -> Result:
    """What better offers alone earn. A shortfall loses k times the price, and a surplus 2 + k times."""
    plant, k, offer_wh = case.books.cooperative, case.settings.tariff.k, case.forecast_wh
    scale_wh = np.ravel(plant.scale_wh(case.settings)) * (offer_wh > 0)
    for rows, history in case.books.timeline.histories(plant.errors(case.settings)):
        if history.count[0]:
            offer_wh[rows] += scale_wh[rows] * np.quantile(history.errors(0), (2 + k) / (2 + 2 * k))
    return _result(case, offer_wh.clip(0, np.ravel(plant.capacity_wh)), np.zeros(len(offer_wh)))


def _truth(case: Case) -> Outlook:
    """The prices and errors as they turned out. A selling price above the buying price is taken as equal to it."""
    spot, up, down = case.prices
    if case.settings.tariff.rule == "penalty":
        up, down = penalty_rates(spot, case.settings.tariff)
    shortfall_wh = (case.forecast_wh - case.energy_wh)[None]
    return Outlook(spot=spot, up=up, down=np.minimum(down, up), shortfall_wh=shortfall_wh, is_open=np.isfinite(spot))


def _plan_as_the_paper(
    case: Case,
    truth: Outlook,
    store: Store,
    stored_wh: int,
    outlook: Outlook,
    periods: Sequence[int],
    settings: Settings,
) -> Plan:
    """The day's own day-ahead prices are known, and the members' errors are independent."""
    first = int(np.searchsorted(case.books.period_start, periods[0]))
    rows, later = slice(first, first + len(periods)), outlook[len(periods) :]
    spot = np.concatenate([truth.spot[rows], later.spot])
    up, down = spot + outlook.up - outlook.spot, spot + outlook.down - outlook.spot
    if settings.tariff.rule == "penalty":
        up, down = penalty_rates(spot, settings.tariff)
    known = replace(outlook, spot=spot, up=up, down=down)
    return plan_gate(store, stored_wh, known, periods, settings, _members_beliefs(case, rows))


def _members_beliefs(case: Case, rows: slice) -> list[Belief]:
    """Each member's table of errors is its history, within what its capacity allows."""
    books, history = case.books, case.settings.history
    days = history_days(date.fromordinal(books.day[rows.start]), history)
    window = slice(*np.searchsorted(books.day, [days[0].toordinal(), days[-1].toordinal() + 1]))
    scale_wh = error_scale(forecast_wh=books.forecast_wh, capacity_wh=books.capacity_wh, floor=history.floor)
    errors = relative_errors(
        forecast_wh=books.forecast_wh[window],
        energy_wh=books.energy_wh[window],
        scale_wh=scale_wh[window],
        metered=True,
    )
    tables = [np.sort(known) if len(known := column[~np.isnan(column)]) else np.zeros(1) for column in errors.T]
    periods = zip(books.forecast_wh[rows], scale_wh[rows], books.capacity_wh[rows], strict=True)
    return [_joint_belief(tables, *period) for period in periods]


def _joint_belief(tables: Sequence[Floats], forecast_wh: Numbers, scale_wh: Floats, capacity_wh: Floats) -> Belief:
    beliefs = [
        Belief.of_samples((table * scale * (forecast > 0)).clip(-forecast, capacity - forecast))
        for table, forecast, scale, capacity in zip(tables, forecast_wh, scale_wh, capacity_wh, strict=True)
    ]
    return convolve(beliefs, step_wh=max(capacity_wh.sum() / BELIEF_STEPS, 1))
