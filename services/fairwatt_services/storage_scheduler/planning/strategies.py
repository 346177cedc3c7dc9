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
    planned_wh: int
    low_wh: int
    high_wh: int


IDLE = Band(0, 0, 0)


def strategy_of(settings: Settings) -> StorageStrategy:
    """A fixed price leaves nothing to trade, so there a plan can only serve as backup."""
    strategy = settings.storage.strategy
    return strategy if settings.tariff.follows_market or strategy == "reactive" else "backup"


def share_out(stores: Sequence[Store], outlook: Outlook, periods: int) -> list[Outlook]:
    """Each device answers for a part of the error, in proportion to what it can move in a period.

    So the work grows only in line with the fleet. In a large one, devices take turns with the paths.
    """
    sizes_wh, paths = np.array([sum(reach_wh(store)) for store in stores]), len(outlook.shortfall_wh)
    each = min(paths, max(FEWEST_PATHS, PATH_PERIODS // (len(stores) * periods)))
    spaced = np.arange(each) * paths // each
    return [
        outlook.with_shortfall(outlook.shortfall_wh[(spaced + turn) % paths] * share)
        for turn, share in enumerate(sizes_wh / (sizes_wh.sum() or 1))
    ]


def _final_per_mwh(outlook: Outlook, *, only_absorbs: bool = False) -> float:
    """What energy is worth beyond the outlook: the usual price, or as backup an even chance of either error."""
    return float(((outlook.up + outlook.down) / 2 if only_absorbs else outlook.spot).mean())


def plan_gate(
    store: Store,
    stored_wh: int,
    outlook: Outlook,
    periods: Sequence[int],
    settings: Settings,
    beliefs: Sequence[Belief] = (),
) -> Plan:
    """For the outlook's first periods. The others say what the charge is worth afterwards."""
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
    """For the first period of the outlook and of the plan. Without an outlook the device simply reacts."""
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
    worth = value_before(store, later, final_per_mwh=final_per_mwh, only_absorbs=only_absorbs)
    low_wh, high_wh = best_range_wh(store, stored_wh, worth, up=outlook.up[0], down=outlook.down[0])
    return (min(low_wh, 0), max(high_wh, 0)) if only_absorbs else (low_wh, high_wh)


def _around_the_plan(store: Store, stored_wh: int, outlook: Outlook, plan: Plan) -> tuple[int, int]:
    """Errors get the room and the energy that the rest of the plan does not need, if that pays for the round trip."""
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
