"""The information-state Markov decision process of Paniah et al., section IV.B.

The state is the charge, an action is the next charge, and the belief about the error shapes only the reward.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.outlook import WEAR_PER_MWH, Outlook, Plan, flows_along, reach_wh
from fairwatt_services.storage_scheduler.planning.storage_value import StorageValue

MOST_LEVELS = 201


class Belief(NamedTuple):
    """Errors, as output less offer, in ascending order, with their probabilities."""

    error_wh: Floats
    probability: Floats

    @classmethod
    def of_samples(cls, error_wh: Floats) -> "Belief":
        return cls(np.sort(error_wh), np.full(len(error_wh), 1 / len(error_wh)))


def convolve(beliefs: Sequence[Belief], *, step_wh: float) -> Belief:
    """The belief about the sum of independent errors, P(e) = product of P_i(e_i), on a grid.

    An error between two points of the grid is split between them, which keeps the mean.

    >>> coin = Belief(np.array([-10.0, 10]), np.array([0.5, 0.5]))
    >>> convolve([coin, coin], step_wh=10)
    Belief(error_wh=array([-20.,   0.,  20.]), probability=array([0.25, 0.5 , 0.25]))
    """
    lowest_wh, total = 0.0, np.ones(1)
    for error_wh, probability in beliefs:
        whole, part = np.divmod((error_wh - error_wh[0]) / step_wh, 1)
        places = np.concatenate([whole, whole + 1]).astype(np.int64)
        table = np.bincount(places, np.concatenate([probability * (1 - part), probability * part]))
        lowest_wh, total = lowest_wh + error_wh[0], np.convolve(total, table)
    return Belief(lowest_wh + step_wh * np.flatnonzero(total), total[total > 0])


def charge_levels_wh(store: Store, stored_wh: int, fewest: int) -> Floats:
    """The set T: even steps from empty to full, and the present charge.

    A slow device gets more levels, so that it can step between them, and if need be only those near its charge.
    """
    usable_wh = store.capacity_wh - store.min_wh
    slowest_wh = min((wh for wh in reach_wh(store) if wh), default=usable_wh or 1)
    steps = max(fewest - 1, math.ceil(4 * usable_wh / slowest_wh))
    if steps < MOST_LEVELS:
        return np.union1d(np.linspace(store.min_wh, store.capacity_wh, steps + 1), [stored_wh])
    near_wh = stored_wh + slowest_wh * (np.arange(MOST_LEVELS) - MOST_LEVELS // 2)
    return np.unique(near_wh.clip(store.min_wh, store.capacity_wh))


def reward(flow_wh: Floats, belief: Belief, period: Outlook, cost_per_mwh: float) -> tuple[Floats, Floats]:
    """g_t for each movement m, and the part s of it that is best sold.

    g = spot x s - cost x |m| - E[penalty on (error + m - s)], leaving out spot x F, which no action
    changes. It is concave in s, and highest where the chance of a shortfall is (spot - down) / (up - down).
    """
    spot, up, down = period.spot[0], period.up[0], period.down[0]
    chance = np.concatenate([[0], np.cumsum(belief.probability)])
    mean_wh = np.concatenate([[0], np.cumsum(belief.probability * belief.error_wh)])
    best_wh = belief.error_wh[np.count_nonzero(chance[1:-1] * (up - down) < spot - down)]
    sold_wh = (flow_wh + best_wh).clip(np.minimum(flow_wh, 0), np.maximum(flow_wh, 0)) * period.is_open[0]
    kept_wh = flow_wh - sold_wh
    short = np.searchsorted(belief.error_wh, -kept_wh)
    shortfall_wh = -(mean_wh[short] + chance[short] * kept_wh)
    balancing = down * (mean_wh[-1] + kept_wh) - (up - down) * shortfall_wh
    return spot * sold_wh + balancing - cost_per_mwh * np.abs(flow_wh), sold_wh


def backward_induction(rewards: Floats, moves: Ints, final: Floats) -> Ints:
    """The policy: for each period and level, the next level that maximises V = g + V'.

    `moves[level, next level]` is a column of `rewards`, which has a row for each period.
    """
    policy, value = np.empty((len(rewards), len(final)), np.int64), final
    for period in reversed(range(len(rewards))):
        choices = rewards[period][moves] + value
        policy[period], value = choices.argmax(axis=1), choices.max(axis=1)
    return policy


def plan_mdp(
    store: Store, stored_wh: int, outlook: Outlook, after: StorageValue, *, levels: int, beliefs: Sequence[Belief] = ()
) -> Plan:
    """Plans by backward induction. Without `beliefs`, each period's errors are taken from the outlook's paths."""
    beliefs = beliefs or [Belief.of_samples(-shortfall_wh) for shortfall_wh in outlook.shortfall_wh.T]
    levels_wh = charge_levels_wh(store, stored_wh, levels)
    flows_wh, moves = np.unique(store.flow_wh(levels_wh[:, None] - levels_wh).round(3), return_inverse=True)
    cost = store.cost_per_mwh + WEAR_PER_MWH
    outcomes = np.array([reward(flows_wh, belief, outlook[t : t + 1], cost) for t, belief in enumerate(beliefs)])
    is_possible = (flows_wh >= -store.charge_wh) & (flows_wh <= store.discharge_wh)
    policy = backward_induction(np.where(is_possible, outcomes[:, 0], -np.inf), moves, after.micros(levels_wh))
    visited = [int(np.searchsorted(levels_wh, stored_wh))]
    for choice in policy:
        visited.append(choice[visited[-1]])
    flow_wh = flows_along(store, stored_wh, levels_wh[visited[1:]])
    sold_wh = np.rint(outcomes[np.arange(len(outlook)), 1, moves[visited[:-1], visited[1:]]]).astype(np.int64)
    return Plan(sold_wh.clip(np.minimum(flow_wh, 0), np.maximum(flow_wh, 0)), flow_wh)
