"""What being out of balance costs, and which quantile that makes it best to offer."""

import numpy as np

from fairwatt.events.bids import SystemState
from fairwatt.rules.arrays import Floats, Numbers
from fairwatt.rules.tariffs import Prices

STATE_NAMES: dict[float, SystemState] = {1: "long", 0: "neutral", -1: "short"}
SHORT_LEVEL, NEUTRAL_LEVEL, LONG_LEVEL = 0.2, 0.5, 0.8


def unit_costs(prices: Prices) -> Floats:
    """Two rows, per MWh: spot - down lost on a surplus, and up - spot lost on a shortfall.

    Hamilton et al., eq. 2 and 1, with losses positive. Under a single price one is minus the other.

    >>> unit_costs(Prices(spot=50.0, up=50.0, down=38.0))
    array([12.,  0.])
    """
    return np.array([prices.spot - prices.down, prices.up - prices.spot])


def system_state(costs: Floats) -> Floats:
    """1 (long) where a surplus costs more than a shortfall, -1 (short) where less, and otherwise 0.

    >>> system_state(np.array([[12.0, 0, 0, np.nan], [0, 30, 0, 5]]))
    array([ 1., -1.,  0., nan])
    """
    state: Floats = np.sign(np.rint((costs[0] - costs[1]) * 1e6))  # Subtracting decimal prices leaves a residue.
    return state


def level_for_state(state: Floats) -> Floats:
    """q80 for a long system, q20 for a short one and q50 otherwise. Hamilton et al., III.E."""
    return np.where(state > 0, LONG_LEVEL, np.where(state < 0, SHORT_LEVEL, NEUTRAL_LEVEL))


def cheapest_level(costs: Floats) -> Floats:
    """surplus cost / (surplus cost + shortfall cost). Papakonstantinou and Pinson, section II.

    A side that is expected to gain counts as free, so a single price gives 0 or 1. If both are free it is 0.5.

    >>> cheapest_level(np.array([[3.0, 4, 0], [1, -4, 0]]))
    array([0.75, 1.  , 0.5 ])
    """
    surplus, shortfall = np.maximum(costs, 0)
    both = surplus + shortfall
    level: Floats = np.divide(surplus, both, out=np.full_like(both, NEUTRAL_LEVEL), where=both > 0)
    return level


def cheapest_level_with_impact(costs: Floats, *, percentiles_wh: Floats, impact: float) -> Floats:
    """The same when an imbalance also costs impact x MWh^2: the first percentile past which expected cost rises.

    Here a gain of 4 per MWh of shortfall is worth offering 20 MWh above the mean, and no more.

    >>> cheapest_level_with_impact(np.array([[4.0], [-4]]), percentiles_wh=1e6 * np.arange(101.0)[None], impact=0.1)
    array([0.7])
    """
    levels, (surplus, shortfall) = np.linspace(0, 1, percentiles_wh.shape[1]), costs[:, :, None]
    above_mean_mwh = (percentiles_wh - percentiles_wh.mean(axis=1, keepdims=True)) / 1e6
    slope = np.maximum(surplus + shortfall, 0) * levels - surplus + 2 * impact * above_mean_mwh
    level: Floats = levels[np.count_nonzero(slope[:, :-1] < 0, axis=1)]
    return level


def imbalance_cost_micros(costs: Floats, *, offer_wh: Numbers, energy_wh: Numbers) -> Floats:
    """What an offer loses against selling exactly the output. Hamilton et al., III.C.

    >>> imbalance_cost_micros(np.array([12.0, 30]), offer_wh=np.array([8, 11]), energy_wh=np.array([10, 10]))
    array([24., 30.])
    """
    surplus_wh = energy_wh - offer_wh
    cost: Floats = np.abs(surplus_wh) * np.where(surplus_wh > 0, costs[0], costs[1])
    return cost
