"""The plan with no uncertainty against a mixed-integer programme, for devices and prices of every kind."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.certain import plan_with_certainty

MWH = 10**6


def best_income_micros(store, prices, final_wh):
    """The variables are each period's charge and discharge in MWh, and whether it charges."""
    one, none = np.eye(count := len(prices)), np.zeros((count, count))
    rises = np.tri(count) @ np.hstack([one * store.charge_efficiency, -one / store.discharge_efficiency, none])
    low, high = (np.full(count, wh - store.initial_wh) for wh in (store.min_wh, store.capacity_wh))
    if final_wh is not None:
        low[-1] = high[-1] = final_wh - store.initial_wh
    limits = [
        LinearConstraint(rises, low / MWH, high / MWH),
        LinearConstraint(np.hstack([one, none, -one * store.charge_wh / MWH]), ub=0),
        LinearConstraint(np.hstack([none, one, one * store.discharge_wh / MWH]), ub=store.discharge_wh / MWH),
    ]
    costs = np.concatenate([prices + store.cost_per_mwh, store.cost_per_mwh - prices, np.zeros(count)])
    is_choice = np.repeat([0, 0, 1], count)
    bounds = Bounds(0, np.where(is_choice, 1, np.inf))
    return -MWH * milp(costs, constraints=limits, integrality=is_choice, bounds=bounds, options={"mip_rel_gap": 0}).fun


def random_case(seed):
    """Round prices and powers make ties, and corners that coincide."""
    random = np.random.default_rng(seed)
    min_wh, capacity_wh = int(random.choice([0, 7 * MWH])), 100 * MWH
    powers_wh = random.choice([0, 5, 25, 25, 50, 300], 2) * MWH if seed % 2 else random.integers(MWH, 70 * MWH, 2)
    store = Store(
        capacity_wh=capacity_wh,
        min_wh=min_wh,
        initial_wh=int(random.choice([min_wh, capacity_wh, random.integers(min_wh, capacity_wh)])),
        charge_wh=int(powers_wh[0]),
        discharge_wh=int(powers_wh[1]),
        charge_efficiency=random.choice([0.5, 0.9, 1]),
        discharge_efficiency=random.choice([0.5, 0.93, 1]),
        cost_per_mwh=random.choice([0, 0, 4]),
    )
    prices = random.normal(random.choice([-60, 0, 30]), 40, random.integers(1, 17)).round(random.choice([-2, -1, 2]))
    lowest_wh = max(store.initial_wh - len(prices) * store.discharge_wh / store.discharge_efficiency, min_wh)
    highest_wh = min(store.initial_wh + len(prices) * store.charge_wh * store.charge_efficiency, capacity_wh)
    ends_wh = int(np.ceil(lowest_wh)), int(highest_wh)
    return store, prices, [None, None, *ends_wh, int(random.integers(*ends_wh, endpoint=True))][seed % 5]


@pytest.mark.parametrize("seed", range(100))
def test_the_plan_earns_as_much_as_a_mixed_integer_programme(seed):
    """Rounding may move each flow by up to 2 Wh."""
    store, prices, final_wh = random_case(seed)
    trades = plan_with_certainty(store, prices, final_wh=final_wh)
    rounding_micros = 2 * (np.abs(prices) + store.cost_per_mwh).sum()
    assert trades.income_micros == pytest.approx(best_income_micros(store, prices, final_wh), abs=rounding_micros)
    if final_wh is not None:
        assert trades.stored_wh[-1] == pytest.approx(final_wh, abs=len(prices))


def test_a_lossy_battery_sells_at_a_negative_price_to_make_room_for_buying():
    """Emptying it costs 500 x 90, and filling it again earns 1,000 x 90."""
    store = Store(capacity_wh=500, initial_wh=500, charge_wh=1000, discharge_wh=1000, charge_efficiency=0.5)
    trades = plan_with_certainty(store, [-90, -90])
    assert (trades.flow_wh.tolist(), trades.income_micros) == ([500, -1000], 45_000)


def test_a_battery_rests_where_moving_gains_nothing():
    store = Store(capacity_wh=1000, initial_wh=300, charge_wh=400, discharge_wh=400)
    assert not plan_with_certainty(store, [33.33] * 6, final_wh=300).flow_wh.any()
