"""The offers that earn the most on average over the error paths, with the device reacting on each."""

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.outlook import WEAR_PER_MWH, Outlook, Plan, flows_along, power_wh
from fairwatt_services.storage_scheduler.planning.programme import Programme, Run
from fairwatt_services.storage_scheduler.planning.storage_value import StorageValue


def plan_scenarios(store: Store, stored_wh: int, outlook: Outlook, after: StorageValue) -> Plan:
    """A two-stage linear programme: what to add to each offer, and then a run of the device on each path.

    No offer changes by more than the device's largest flow on any path, so a device that rests leaves
    the bids alone. The planned flows follow the mean of the paths' charges.
    """
    programme, (least_wh, most_wh) = Programme(store), power_wh(store)
    gain = (outlook.spot - outlook.up) * len(outlook.shortfall_wh)
    sold = programme.variables(gain.shape, low=least_wh * outlook.is_open, high=most_wh * outlook.is_open, gain=gain)
    run = _react(programme, store, stored_wh, outlook, [(sold, 1)])
    _value_the_rest(programme, run.stored[:, -1], after)
    values_wh = programme.solve()
    flows_wh = store.flow_wh(-np.diff(values_wh[run.stored])).clip(least_wh, most_wh)
    sold_wh = values_wh[sold].clip(flows_wh.min(initial=0), flows_wh.max(initial=0))
    mean_wh = values_wh[run.stored[:, 1:]].mean(axis=0)
    return Plan(np.rint(sold_wh).astype(np.int64), flows_along(store, stored_wh, mean_wh))


def react_with_hindsight(store: Store, stored_wh: int, outlook: Outlook) -> Ints:
    """The best flows on the first path, with the offers fixed and the whole path known."""
    programme = Programme(store)
    reactions = _react(programme, store, stored_wh, outlook.with_shortfall(outlook.shortfall_wh[:1]), [])
    return flows_along(store, stored_wh, programme.solve()[reactions.stored[0, 1:]])


def _react(programme: Programme, store: Store, stored_wh: int, outlook: Outlook, sold: list[tuple[Ints, float]]) -> Run:
    """Adds a run of the device on each path.

    Every Wh delivered earns `up`, and every Wh of surplus then gives back `up - down`.
    """
    shape, cost = outlook.shortfall_wh.shape, store.cost_per_mwh + WEAR_PER_MWH
    run = programme.run(shape, stored_wh, charge_gain=-outlook.up - cost, discharge_gain=outlook.up - cost)
    surplus = programme.variables(shape, high=np.inf, gain=outlook.down - outlook.up)
    terms = [(surplus, 1), (run.charge, 1), (run.discharge, -1), *sold]
    programme.require(terms, low=-_within_reach(store, outlook.shortfall_wh))
    return run


def _within_reach(store: Store, shortfall_wh: Floats) -> Floats:
    """Clips errors to what the device could make up for.

    The size of a larger error changes no decision, and only makes the programme harder to solve.
    """
    least_wh, most_wh = power_wh(store)
    return shortfall_wh.clip(least_wh - most_wh, most_wh - least_wh)


def _value_the_rest(programme: Programme, final: Ints, after: StorageValue) -> None:
    kept = programme.variables((len(final), len(after.per_mwh)), high=np.diff(after.levels_wh), gain=after.per_mwh)
    empty_wh = after.levels_wh[0]
    programme.require([(final, 1), *((band, -1) for band in kept.T)], low=empty_wh, high=empty_wh)
