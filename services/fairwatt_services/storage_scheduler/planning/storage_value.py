"""Computes the value of stored energy, by backward induction over every path at once.

Income is concave in the charge, so the value of one more Wh falls as the charge rises. That curve is kept inverted: for
each value v, the charge up to which one more Wh is worth more than v. Going back one period adds what the device would
draw in that period at that value, and clips the result to the device's limits. This needs neither a grid of charges nor
a solver.
"""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Floats
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.outlook import WEAR_PER_MWH, Outlook, reach_wh

# The number of distinct values that are kept: at least on each path, and on all paths together.
FEWEST_STEPS, STEPS_IN_ALL = 48, 600
TIE_PER_MWH = 1e-6


@dataclass(frozen=True, slots=True)
class StorageValue:
    """A Wh between `levels_wh[i]` and the next level is worth `per_mwh[i]`, which falls as the charge rises."""

    levels_wh: Floats
    per_mwh: Floats

    def level_wh(self, per_mwh: float) -> float:
        """Returns the charge up to which one more Wh is worth more than this price."""
        return self.levels_wh.item(np.count_nonzero(self.per_mwh > per_mwh))

    def micros(self, stored_wh: Floats) -> Floats:
        """Returns the total value of each charge, counted from the lowest possible charge."""
        totals = np.concatenate([[0], np.cumsum(np.diff(self.levels_wh) * self.per_mwh)])
        micros: Floats = np.interp(stored_wh, self.levels_wh, totals)
        return micros


def break_even(store: Store, price: Floats) -> tuple[Floats, Floats]:
    """Returns the value of stored energy below which discharging pays, and the value above which charging does.

    At a price far below zero both would pay at once. The two values then meet where both pay equally.
    """
    cost, (rise_wh, fall_wh) = store.cost_per_mwh + WEAR_PER_MWH, reach_wh(store)
    sell, buy = (price - cost) * store.discharge_efficiency, (price + cost) / store.charge_efficiency
    even = sell + (buy - sell) * (rise_wh / (rise_wh + fall_wh or 1))
    return np.minimum(sell, even), np.maximum(buy, even)


def value_before(store: Store, outlook: Outlook, *, final_per_mwh: float, only_absorbs: bool = False) -> StorageValue:
    """Returns the value of stored energy at the outlook's start, as a mean over the paths.

    Each path is valued as if it were known in advance. A period whose gate is open trades at the day-ahead price. With
    `only_absorbs`, the device may reduce an error but never add to one.
    """
    shortfall_wh = outlook.shortfall_wh[:1] if outlook.is_open.all() else outlook.shortfall_wh
    sell, buy = break_even(store, np.where(outlook.is_open, outlook.spot, (outlook.down, outlook.up)))
    steps = _steps(np.concatenate([sell.ravel(), buy.ravel(), [final_per_mwh]]), len(shortfall_wh))
    values, (rise_wh, fall_wh) = (steps[:-1] + steps[1:]) / 2, reach_wh(store)
    bounds_wh = np.zeros((*sell.shape, len(values)))
    bounds_wh[values < sell[..., None]], bounds_wh[values > buy[..., None]] = fall_wh, -rise_wh
    least_wh, most_wh = bounds_wh
    if only_absorbs:
        least_wh, most_wh = np.minimum(least_wh, 0), np.maximum(most_wh, 0)
    # After the last period in which an error can change the flow, all paths are the same, and one serves for them.
    reacting = np.flatnonzero((least_wh != most_wh).any(axis=1))
    count = reacting.item(-1) + 1 if len(reacting) else 0
    levels_wh = np.where(values < final_per_mwh, float(store.capacity_wh), float(store.min_wh))
    levels_wh = _levels_before(store, levels_wh, least_wh[count:])[None].repeat(len(shortfall_wh), axis=0)
    drawn_wh = store.drawn_wh(shortfall_wh[:, :count].T)[:, :, None].repeat(len(values), axis=2)
    np.maximum(drawn_wh, least_wh[:count, None], out=drawn_wh)
    np.minimum(drawn_wh, most_wh[:count, None], out=drawn_wh)
    return _mean_of_paths(store, steps, _levels_before(store, levels_wh, drawn_wh))


def _levels_before(store: Store, levels_wh: Floats, drawn_wh: Floats) -> Floats:
    """Goes back through the periods of `drawn_wh`, changing the levels in place."""
    empty_wh, full_wh = limits_wh = np.empty((2, *levels_wh.shape))  # NumPy is quicker with these than with numbers.
    limits_wh[0], limits_wh[1] = store.min_wh, store.capacity_wh
    for period_wh in drawn_wh[::-1]:
        levels_wh += period_wh
        np.maximum(levels_wh, empty_wh, out=levels_wh)
        np.minimum(levels_wh, full_wh, out=levels_wh)
    return levels_wh


def _steps(break_evens: Floats, paths: int) -> Floats:
    """Returns the values at which the best action changes, thinned evenly if there are many."""
    ordered, most = np.sort(break_evens), max(FEWEST_STEPS, STEPS_IN_ALL // paths)
    steps = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
    return steps if len(steps) <= most else steps[np.arange(most) * (len(steps) - 1) // (most - 1)]


def _mean_of_paths(store: Store, steps: Floats, levels_wh: Floats) -> StorageValue:
    """Averages the paths' curves into one.

    Wherever one path's value falls by a step, the mean falls by that step divided by the number of paths.
    """
    paths, order = len(levels_wh), levels_wh.argsort(axis=None, kind="stable")
    falls = ((steps[1:] - steps[:-1]) / paths)[None].repeat(paths, axis=0).take(order)
    edges_wh, fallen = np.empty(len(order) + 2), np.zeros(len(order) + 1)
    edges_wh[0], edges_wh[1:-1], edges_wh[-1] = store.min_wh, levels_wh.take(order), store.capacity_wh
    falls.cumsum(out=fallen[1:])
    has_width = edges_wh[1:] > edges_wh[:-1]
    return StorageValue(np.concatenate([edges_wh[:1], edges_wh[1:][has_width]]), steps[-1] - fallen[has_width])


def best_range_wh(store: Store, stored_wh: int, value: StorageValue, *, up: float, down: float) -> tuple[int, int]:
    """Returns the best flow if the period ends in surplus, and the best flow if it ends short.

    Between the two it is best to meet the offer. Where only a full or empty device would set a bound, the device's
    power is returned instead, because `stored_wh` is only a projection.
    """
    sell, buy = break_even(store, np.array([down, up]))
    floors_wh = [value.level_wh(price - TIE_PER_MWH) for price in sell.tolist()]
    ceilings_wh = [value.level_wh(price + TIE_PER_MWH) for price in buy.tolist()]
    bounds_wh = zip(floors_wh, ceilings_wh, strict=True)
    drawn_wh = np.array([stored_wh - min(max(stored_wh, ceiling), floor) for floor, ceiling in bounds_wh])
    low_wh, high_wh = (store.possible_wh(stored_wh, round(flow_wh)) for flow_wh in store.flow_wh(drawn_wh).tolist())
    return (
        -store.charge_wh if ceilings_wh[0] >= store.capacity_wh else low_wh,
        store.discharge_wh if floors_wh[1] <= store.min_wh else high_wh,
    )
