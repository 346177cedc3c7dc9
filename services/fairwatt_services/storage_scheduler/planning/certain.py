"""The best plan when prices are known and nothing is uncertain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairwatt.errors import InputError
from fairwatt.reporting.formats import count
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.curves import Curve, upper
from fairwatt_services.storage_scheduler.planning.outlook import flows_along, reach_wh, within_limits
from fairwatt_services.storage_scheduler.planning.programme import PlanningError

ROUNDING_WH = 1e-6


class UnreachableTargetError(InputError, PlanningError):
    """No run of the device ends at the charge that was asked for."""


class Trades(NamedTuple):
    flow_wh: Ints
    stored_wh: Ints  # At each period's end.
    income_micros: float  # After the device's cost.


class _Period(NamedTuple):
    """What a Wh inside the device costs to add and earns if it is taken out, and how many can be."""

    buy: float
    sell: float
    rise_wh: float
    fall_wh: float

    def value_before(self, after: Curve) -> Curve:
        """Doing both is allowed where it cannot pay, since that needs no choice between two curves."""
        charging = after.before_trade(self.buy, rise_wh=self.rise_wh)
        if self.sell <= self.buy:
            return charging.before_trade(self.sell, fall_wh=self.fall_wh)
        return upper(charging, after.before_trade(self.sell, fall_wh=self.fall_wh))

    def best_level_wh(self, stored_wh: float, after: Curve) -> float:
        """The device rests unless a move earns more."""
        low_wh, high_wh = after.levels_wh[0], after.levels_wh[-1]
        options = after.between(max(stored_wh - self.fall_wh, low_wh), min(stored_wh + self.rise_wh, high_wh))
        best_wh, best, rounding = stored_wh, after.at(stored_wh), after.rounding_micros
        for level_wh, micros in zip(*options, strict=True):
            net = micros - (level_wh - stored_wh) * (self.buy if level_wh > stored_wh else self.sell)
            if net > best + rounding:
                best_wh, best = level_wh, net
        return best_wh


def plan_with_certainty(store: Store, prices_per_mwh: ArrayLike, *, final_wh: int | None = None) -> Trades:
    """The flows that earn the most from `store.initial_wh`, to the nearest Wh, ending at `final_wh` if it is given.

    It is found by backward induction over the value of every possible charge, with no grid. So it is exact also where
    a price is so far below zero that charging and discharging at once would pay, and the value is not concave.

    >>> plan_with_certainty(Store(capacity_wh=1000, charge_wh=600, discharge_wh=1000), [10, 20, 50])
    Trades(flow_wh=array([-600, -400, 1000]), stored_wh=array([ 600, 1000,    0]), income_micros=36000.0)
    """
    prices, cost = np.asarray(prices_per_mwh, np.float64), store.cost_per_mwh
    if prices.ndim != 1 or not len(prices) or not np.isfinite(prices).all():
        raise InputError("a plan needs a list of prices, with a number for every period")
    start_wh = within_limits(store, store.initial_wh)
    if final_wh is not None:
        _check_target(store, start_wh, final_wh, periods=len(prices))
    flow_wh = flows_along(store, store.initial_wh, np.array(_best_levels_wh(store, prices, start_wh, final_wh)))
    stored_wh = store.initial_wh - np.cumsum(np.rint(store.drawn_wh(flow_wh)).astype(np.int64))
    return Trades(flow_wh, stored_wh, float((prices * flow_wh - cost * np.abs(flow_wh)).sum()))


def _best_levels_wh(store: Store, prices: Floats, start_wh: float, final_wh: int | None) -> list[float]:
    """The charge at each period's end."""
    if store.min_wh == store.capacity_wh:
        return [start_wh] * len(prices)
    buy = (prices + store.cost_per_mwh) / store.charge_efficiency
    sell = (prices - store.cost_per_mwh) * store.discharge_efficiency
    periods = [_Period(*pair, *reach_wh(store)) for pair in zip(buy.tolist(), sell.tolist(), strict=True)]
    values = [_final_value(store, final_wh, highest_per_mwh=float(np.abs([buy, sell]).max()))]
    for period in periods[:0:-1]:
        values.append(period.value_before(values[-1]))
    levels_wh = [start_wh]
    for period, after in zip(periods, reversed(values), strict=True):
        levels_wh.append(period.best_level_wh(levels_wh[-1], after))
    return levels_wh[1:]


def _final_value(store: Store, final_wh: int | None, *, highest_per_mwh: float) -> Curve:
    """Each Wh by which a target is missed costs more than any trade could gain by it."""
    if final_wh is None:
        return Curve([store.min_wh, store.capacity_wh], [0, 0])
    levels_wh: list[float] = sorted({store.min_wh, final_wh, store.capacity_wh})
    return Curve(levels_wh, [-(2 * highest_per_mwh + 1) * abs(level_wh - final_wh) for level_wh in levels_wh])


def _check_target(store: Store, start_wh: int, final_wh: int, *, periods: int) -> None:
    rise_wh, fall_wh = reach_wh(store)
    low_wh = max(math.ceil(start_wh - periods * fall_wh - ROUNDING_WH), store.min_wh)
    high_wh = min(math.floor(start_wh + periods * rise_wh + ROUNDING_WH), store.capacity_wh)
    if not low_wh <= final_wh <= high_wh:
        raise UnreachableTargetError(
            f"a final charge of {final_wh:,} Wh cannot be reached from {start_wh:,} Wh in {count(periods, 'period')}; "
            f"choose a final_wh from {low_wh:,} to {high_wh:,}"
        )
