"""Each planner against an optimum found another way, and against the device's limits."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from fairwatt.errors import InputError
from fairwatt.events.members import Device
from fairwatt.rules.devices import Store
from fairwatt.settings import Settings
from fairwatt_services.storage_scheduler.planning.certain import plan_with_certainty
from fairwatt_services.storage_scheduler.planning.mdp import Belief, charge_levels_wh, convolve, plan_mdp
from fairwatt_services.storage_scheduler.planning.outlook import WEAR_PER_MWH, Outlook
from fairwatt_services.storage_scheduler.planning.scenarios import plan_scenarios, react_with_hindsight
from fairwatt_services.storage_scheduler.planning.storage_value import StorageValue, value_before
from fairwatt_services.storage_scheduler.planning.strategies import plan_gate, plan_period
from tests.storage_scheduler.stories import check_limits


def flat_worth(store, per_mwh):
    return StorageValue(np.array([store.min_wh, store.capacity_wh], float), np.array([per_mwh], float))


def random_outlook(random, periods, paths, *, error_wh, lowest=-30, is_open=True):
    spot = random.integers(lowest, 100, periods).astype(float)
    return Outlook(
        spot=spot,
        up=spot + random.integers(1, 60, periods),
        down=spot - random.integers(1, 60, periods),
        shortfall_wh=random.integers(-error_wh, error_wh + 1, (paths, periods)).astype(float),
        is_open=np.full(periods, is_open),
    )


def mean_income(outlook, period, flow, sold):
    """Of one period, by the imbalance formula, leaving out what the bid itself earns."""
    surplus = [flow - sold - short for short in outlook.shortfall_wh[:, period]]
    prices = [outlook.down[period] if wh > 0 else outlook.up[period] for wh in surplus]
    return outlook.spot[period] * sold + np.dot(surplus, prices) / len(surplus)


def best_by_directions(store, prices):
    """One programme without charge variables for every choice of which periods charge."""
    best, below = -np.inf, np.tri(len(prices))
    for charges in map(np.array, product([True, False], repeat=len(prices))):
        rise = below * np.where(charges, store.charge_efficiency, -1 / store.discharge_efficiency)
        room = np.repeat([store.capacity_wh - store.initial_wh, store.initial_wh - store.min_wh], len(prices))
        bounds = [(0, store.charge_wh if charge else store.discharge_wh) for charge in charges]
        costs = np.where(charges, prices, -prices) + store.cost_per_mwh
        best = max(best, -linprog(costs, np.vstack([rise, -rise]), room, bounds=bounds).fun)
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_with_no_uncertainty_is_the_optimum(seed):
    random = np.random.default_rng(seed)
    store = Store(
        capacity_wh=10**7,
        min_wh=10**6,
        initial_wh=int(random.choice([10**6, 4 * 10**6, 10**7])),
        charge_wh=int(random.integers(10**6, 10**7)),
        discharge_wh=int(random.integers(10**6, 10**7)),
        charge_efficiency=random.choice([0.7, 0.95, 1]),
        discharge_efficiency=random.choice([0.8, 1]),
        cost_per_mwh=random.choice([0, 4]),
    )
    prices = random.uniform(-150, 100 if seed % 2 else -50, 5)
    assert plan_with_certainty(store, prices).income_micros == pytest.approx(
        best_by_directions(store, prices), abs=1000
    )


def test_a_full_battery_burns_no_energy_at_a_negative_price():
    store = Store(capacity_wh=1000, initial_wh=1000, charge_wh=500, discharge_wh=500, charge_efficiency=0.8)
    trades = plan_with_certainty(store, [-100])
    assert (trades.flow_wh.tolist(), trades.income_micros) == ([0], 0)


def test_a_plan_can_be_made_to_end_at_a_given_charge():
    store = Store(capacity_wh=1000, initial_wh=500, charge_wh=1000, discharge_wh=1000)
    assert plan_with_certainty(store, [10, 50], final_wh=500).flow_wh.tolist() == [-500, 500]


def test_an_unknown_price_is_not_planned_as_zero():
    with pytest.raises(InputError, match="every period"):
        plan_with_certainty(Store(capacity_wh=1, charge_wh=1, discharge_wh=1), [10, np.nan])


@pytest.mark.parametrize("seed", range(12))
def test_the_mdp_equals_brute_force(seed):
    """Every sequence of levels, and every whole part of each movement to sell."""
    random, loss = np.random.default_rng(seed), 1 + seed % 2
    store = Store(capacity_wh=16, charge_wh=16, discharge_wh=16, discharge_efficiency=1 / loss, cost_per_mwh=seed % 5)
    store = replace(store, charge_wh=8) if seed % 3 == 0 else store
    outlook, cost = random_outlook(random, 3, 4, error_wh=9), store.cost_per_mwh + WEAR_PER_MWH
    levels = range(0, 17, 2)
    assert charge_levels_wh(store, 4, 9).tolist() == list(levels)

    def best_reward(period, before, after):
        flow = (before - after) // loss if before > after else before - after
        parts = range(min(flow, 0), max(flow, 0) + 1)
        income = max(mean_income(outlook, period, flow, sold) for sold in parts) - cost * abs(flow)
        return income if -flow <= store.charge_wh else -np.inf

    rewards = {step: best_reward(*step) for step in product(range(3), levels, levels)}
    best = max(
        sum(rewards[step] for step in zip(range(3), (4, *path), path, strict=False)) + 30 * path[-1]
        for path in product(levels, repeat=3)
    )
    plan = plan_mdp(store, 4, outlook, flat_worth(store, 30), levels=9)
    earned = sum(mean_income(outlook, t, plan.flow_wh[t], plan.sold_wh[t]) for t in range(3))
    final = 4 - sum(flow * loss if flow > 0 else flow for flow in plan.flow_wh)
    assert earned - cost * np.abs(plan.flow_wh).sum() + 30 * final == pytest.approx(best)


def test_the_convolution_equals_listing_every_combination():
    tables = [([-20, 0, 10], [0.2, 0.5, 0.3]), ([-10, 30], [0.9, 0.1]), ([0, 10], [0.5, 0.5])]
    expected = {}
    for picks in product(*(zip(*table, strict=True) for table in tables)):
        errors, chances = zip(*picks, strict=True)
        expected[sum(errors)] = expected.get(sum(errors), 0) + np.prod(chances)
    belief = convolve([Belief(*np.array(table, float)) for table in tables], step_wh=10)
    assert dict(zip(*belief, strict=True)) == pytest.approx(expected)


def best_reaction(store, outlook, start, sold, final_per_mwh):
    """The mean over the paths of the best whole flows of a lossless store, by trying them all."""
    values, cost = [], store.cost_per_mwh + WEAR_PER_MWH
    for path in outlook.shortfall_wh:
        one, value = outlook.with_shortfall(path[None]), {x: final_per_mwh * x for x in range(store.capacity_wh + 1)}
        for t in reversed(range(len(path))):
            gain = {m: mean_income(one, t, m, sold[t]) - cost * abs(m) for m in range(-2, 3)}
            value = {x: max(gain[m] + value[x - m] for m in gain if x - m in value) for x in value}
        values.append(value[start])
    return np.mean(values)


SMALL = Store(capacity_wh=4, charge_wh=2, discharge_wh=2, cost_per_mwh=3)


@pytest.mark.parametrize("seed", range(6))
def test_scenarios_makes_the_offers_with_the_highest_mean_income(seed):
    outlook = random_outlook(np.random.default_rng(seed), 3, 3, error_wh=3)
    best = max(best_reaction(SMALL, outlook, 2, sold, 40) for sold in product(range(-2, 3), repeat=3))
    plan = plan_scenarios(SMALL, 2, outlook, flat_worth(SMALL, 40))
    assert best_reaction(SMALL, outlook, 2, plan.sold_wh, 40) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_the_worth_of_a_charge_is_what_it_adds_on_the_mean_path(seed):
    outlook = random_outlook(np.random.default_rng(seed), 6, 3, error_wh=3, is_open=False)
    expected = np.array([best_reaction(SMALL, outlook, start, [0] * 6, 40) for start in range(5)])
    worth = value_before(SMALL, outlook, final_per_mwh=40)
    assert worth.micros(np.arange(5.0)) == pytest.approx(expected - expected[0])


@pytest.mark.parametrize("seed", range(4))
def test_backup_with_hindsight_is_the_best_reaction(seed):
    outlook = random_outlook(np.random.default_rng(seed), 8, 1, error_wh=3)
    flows = react_with_hindsight(SMALL, 2, outlook)
    earned = sum(mean_income(outlook, t, m, 0) - (3 + WEAR_PER_MWH) * abs(m) for t, m in enumerate(flows))
    assert earned == pytest.approx(best_reaction(SMALL, outlook, 2, [0] * 8, 0))


@st.composite
def devices(draw):
    capacity = draw(st.sampled_from([0.001, 0.7, 13.5, 2000, 1e7]))
    low, start = sorted(draw(st.sampled_from([0, 0.15, 0.5, 0.83, 1])) for _ in range(2))
    power, efficiency = st.sampled_from([0, 0.001, 0.26, 1, 9]), st.sampled_from([0.01, 0.7, 0.93, 1])
    return Device(
        capacity_kwh=capacity,
        min_kwh=low * capacity,
        initial_kwh=start * capacity,
        charge_kw=draw(power) * capacity,
        discharge_kw=draw(power) * capacity,
        charge_efficiency=draw(efficiency),
        discharge_efficiency=draw(efficiency),
        cost_per_mwh=draw(st.sampled_from([0, 5, 1e6])),
    )


@settings(max_examples=250)
@given(devices(), st.integers(0, 1000), st.sampled_from(["scenarios", "mdp", "certain"]))
def test_no_plan_breaks_a_devices_limits(device, seed, strategy):
    store, random = Store.of(device, 0.5), np.random.default_rng(seed)
    outlook = random_outlook(random, 12, 3, error_wh=10 ** (seed % 9), lowest=-300)
    if strategy == "certain":
        flows = plan_with_certainty(store, outlook.spot).flow_wh
    else:
        plan = plan_gate(store, store.initial_wh, outlook, range(8), Settings(storage={"strategy": strategy}))
        band, flows = plan_period(store, store.initial_wh, outlook, plan, strategy), plan.flow_wh
        assert -store.charge_wh <= band.low_wh <= band.planned_wh <= band.high_wh <= store.discharge_wh
        assert -store.charge_wh <= plan.sold_wh.min() <= plan.sold_wh.max() <= store.discharge_wh
        check_limits(device, 0.5, [band.planned_wh], [store.initial_wh, store.after_wh(store.initial_wh, band[0])])
    stored = [store.initial_wh]
    for flow in flows.tolist():
        stored.append(store.after_wh(stored[-1], flow))
    check_limits(device, 0.5, flows, stored)
