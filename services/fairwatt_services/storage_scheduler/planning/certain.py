"""The best plan when prices are known and nothing is uncertain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairwatt.errors import InputError
from fairwatt.reporting.formats import count
from fairwatt.rules.arrays import Ints
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.outlook import flows_along, reach_wh, within_limits
from fairwatt_services.storage_scheduler.planning.programme import PlanningError, Programme

ROUNDING_WH = 1e-6


class UnreachableTargetError(InputError, PlanningError):
    """No run of the device ends at the charge that was asked for."""


class Trades(NamedTuple):
    flow_wh: Ints
    stored_wh: Ints  # At each period's end.
    income_micros: float  # After the device's cost.


def plan_with_certainty(store: Store, prices_per_mwh: ArrayLike, *, final_wh: int | None = None) -> Trades:
    """The flows that earn the most from `store.initial_wh`, to the nearest Wh, ending at `final_wh` if it is given.

    It is a linear programme, with a binary choice in each period whose price is so far below zero
    that charging and discharging at once would pay.

    >>> plan_with_certainty(Store(capacity_wh=1000, charge_wh=600, discharge_wh=1000), [10, 20, 50])
    Trades(flow_wh=array([-600, -400, 1000]), stored_wh=array([ 600, 1000,    0]), income_micros=36000.0)
    """
    prices, cost = np.asarray(prices_per_mwh, np.float64), store.cost_per_mwh
    if prices.ndim != 1 or not len(prices) or not np.isfinite(prices).all():
        raise InputError("a plan needs a list of prices, with a number for every period")
    programme = Programme(store)
    start_wh = within_limits(store, store.initial_wh)
    run = programme.run(prices.shape, start_wh, charge_gain=-prices - cost, discharge_gain=prices - cost)
    if final_wh is not None:
        _check_target(store, start_wh, final_wh, periods=len(prices))
        programme.require([(run.stored[-1:], 1)], low=final_wh, high=final_wh)
    if (burns := (prices - cost) * store.discharge_efficiency > (prices + cost) / store.charge_efficiency).any():
        programme.exclude(run.charge[burns], run.discharge[burns])
    flow_wh = flows_along(store, store.initial_wh, programme.solve(rounds=0)[run.stored[1:]])
    stored_wh = store.initial_wh - np.cumsum(np.rint(store.drawn_wh(flow_wh)).astype(np.int64))
    return Trades(flow_wh, stored_wh, float((prices * flow_wh - cost * np.abs(flow_wh)).sum()))


def _check_target(store: Store, start_wh: int, final_wh: int, *, periods: int) -> None:
    rise_wh, fall_wh = reach_wh(store)
    low_wh = max(math.ceil(start_wh - periods * fall_wh - ROUNDING_WH), store.min_wh)
    high_wh = min(math.floor(start_wh + periods * rise_wh + ROUNDING_WH), store.capacity_wh)
    if not low_wh <= final_wh <= high_wh:
        raise UnreachableTargetError(
            f"a final charge of {final_wh:,} Wh cannot be reached from {start_wh:,} Wh in {count(periods, 'period')}; "
            f"choose a final_wh from {low_wh:,} to {high_wh:,}"
        )
