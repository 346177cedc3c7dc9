"""Each strategy's plan at the gate, and its set point on the day, for one device."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from fairwatt.rules.devices import Store
from fairwatt.settings import Settings
from fairwatt.settings.storage import StorageStrategy
from fairwatt_services.storage_scheduler.planning.mdp import Belief, plan_mdp
from fairwatt_services.storage_scheduler.planning.outlook import Outlook, Plan, reach_wh, within_limits
from fairwatt_services.storage_scheduler.planning.scenarios import plan_scenarios
from fairwatt_services.storage_scheduler.planning.storage_value import best_range_wh, break_even, value_before

FEWEST_PATHS, PATH_PERIODS = 4, 1500  # The paths times the periods of all devices, beyond which paths are thinned.


class Band(NamedTuple):
    """A device's planned flow for one period, and the range within which it may react to errors."""

    planned_wh: int
    low_wh: int
    high_wh: int


IDLE = Band(0, 0, 0)


def strategy_of(settings: Settings) -> StorageStrategy:
    """Returns the strategy in effect. A fixed price leaves nothing to trade, so any plan then becomes `backup`."""
    strategy = settings.storage.strategy
    return strategy if settings.tariff.follows_market or strategy == "reactive" else "backup"


def share_out(stores: Sequence[Store], outlook: Outlook, periods: int) -> list[Outlook]:
    """Gives each device an outlook with a part of the error, in proportion to what it can move in a period.

    Devices can then be planned separately, and the work grows linearly with their number. If there are many, each gets
    a different sample of the paths.
    """
    sizes, paths = [sum(reach_wh(store)) for store in stores], len(outlook.shortfall_wh)
    each = min(paths, max(FEWEST_PATHS, PATH_PERIODS // (len(stores) * periods)))
    if len(stores) == 1 and sizes[0] and each == paths:
        return [outlook]
    sizes_wh, spaced = np.array(sizes), np.arange(each) * paths // each
    return [
        outlook.with_shortfall(outlook.shortfall_wh[(spaced + turn) % paths] * share)
        for turn, share in enumerate(sizes_wh / (sizes_wh.sum() or 1))
    ]


def _final_per_mwh(outlook: Outlook, *, only_absorbs: bool = False) -> float:
    """Returns the value of the energy that is left when the outlook ends.

    That is the mean day-ahead price or, for backup, the mean of the two imbalance prices.
    """
    prices = (outlook.up + outlook.down) / 2 if only_absorbs else outlook.spot
    return float(prices.sum()) / len(prices)


def plan_gate(
    store: Store,
    stored_wh: int,
    outlook: Outlook,
    periods: Sequence[int],
    settings: Settings,
    beliefs: Sequence[Belief] = (),
) -> Plan:
    """Plans the outlook's first `len(periods)` periods. The later ones only give a value to the charge that is left."""
    after = value_before(store, outlook[len(periods) :], final_per_mwh=_final_per_mwh(outlook))
    stored_wh = within_limits(store, stored_wh)
    match settings.storage.strategy:
        case "mdp":
            levels = settings.storage.levels
            return plan_mdp(store, stored_wh, outlook[: len(periods)], after, levels=levels, beliefs=beliefs)
        case "scenarios":
            return plan_scenarios(store, stored_wh, outlook[: len(periods)], after)
        case "reactive" | "backup":
            return Plan(*np.zeros((2, len(periods)), np.int64))
        case _:
            assert_never(settings.storage.strategy)


def plan_period(store: Store, stored_wh: int, outlook: Outlook | None, plan: Plan, strategy: StorageStrategy) -> Band:
    """Sets the flow and its range for the first period of the outlook and of the plan.

    Without an outlook the device simply reacts to errors.
    """
    low_wh, high_wh = -store.charge_wh, store.discharge_wh
    if outlook is not None:
        match strategy:
            case "mdp":
                low_wh, high_wh = _around_the_plan(store, stored_wh, outlook, plan)
            case "scenarios" | "backup":
                low_wh, high_wh = _replanned(store, stored_wh, outlook, plan, only_absorbs=strategy == "backup")
            case "reactive":
                pass
            case _:
                assert_never(strategy)
    low_wh, high_wh = _steered_back(store, stored_wh, low_wh, high_wh)
    planned_wh = store.possible_wh(stored_wh, min(max(int(plan.flow_wh[0]), low_wh), high_wh))
    return Band(planned_wh, min(low_wh, planned_wh), max(high_wh, planned_wh))


def _replanned(store: Store, stored_wh: int, outlook: Outlook, plan: Plan, *, only_absorbs: bool) -> tuple[int, int]:
    shortfall_wh = outlook.shortfall_wh.copy()
    shortfall_wh[:, : len(plan.sold_wh)] += plan.sold_wh
    later, final_per_mwh = outlook.with_shortfall(shortfall_wh)[1:], _final_per_mwh(outlook, only_absorbs=only_absorbs)
    value = value_before(store, later, final_per_mwh=final_per_mwh, only_absorbs=only_absorbs)
    low_wh, high_wh = best_range_wh(store, stored_wh, value, up=outlook.up[0], down=outlook.down[0])
    return (min(low_wh, 0), max(high_wh, 0)) if only_absorbs else (low_wh, high_wh)


def _around_the_plan(store: Store, stored_wh: int, outlook: Outlook, plan: Plan) -> tuple[int, int]:
    """Returns the range within which the device may absorb errors without upsetting the rest of its plan.

    If the imbalance prices do not cover the losses and costs of a round trip, the range is the planned flow alone.
    """
    sell, buy = break_even(store, np.array([outlook.up[0], outlook.down[0]]))
    flow_wh, drawn_wh = int(plan.flow_wh[0]), np.cumsum(store.drawn_wh(plan.flow_wh))
    if sell[0] <= buy[1]:
        return flow_wh, flow_wh
    room_wh = max(store.capacity_wh - stored_wh + drawn_wh.min(), 0)
    stock_wh = max(stored_wh - store.min_wh - drawn_wh.max(), 0)
    low_wh, high_wh = np.rint(store.flow_wh(drawn_wh[0] + np.array([-room_wh, stock_wh])))
    return max(int(low_wh), -store.charge_wh), min(int(high_wh), store.discharge_wh)


def _steered_back(store: Store, stored_wh: int, low_wh: int, high_wh: int) -> tuple[int, int]:
    """A charge outside the device's limits is brought back as fast as its power allows."""
    excess_wh = stored_wh - within_limits(store, stored_wh)
    if not excess_wh:
        return low_wh, high_wh
    back_wh = store.possible_wh(stored_wh, int(np.sign(excess_wh) * np.ceil(abs(store.flow_wh(excess_wh)))))
    bound = max if excess_wh > 0 else min
    return bound(low_wh, back_wh), bound(high_wh, back_wh)
