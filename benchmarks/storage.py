"""Planning a day of 48 periods over 30 error paths, for one device and for 100"""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import verdict
from fairwatt.rules.devices import Store
from fairwatt.settings import Settings
from fairwatt.settings.storage import StorageSettings, StorageStrategy
from fairwatt_services.storage_scheduler.planning.outlook import Outlook
from fairwatt_services.storage_scheduler.planning.strategies import plan_gate, plan_period, share_out

PERIODS, PATHS = 48, 30


def run() -> Iterator[str]:
    _time("scenarios", 1)  # Loads the solver.
    for strategy in ("scenarios", "mdp"):
        for devices, target_seconds in ((1, 1), (100, 5)):
            gate_seconds, period_seconds = _time(strategy, devices)
            yield (
                f"{strategy}, {devices} at once: {gate_seconds * 1000:,.0f} ms a gate, {period_seconds * 1000:.1f} ms "
                f"a dispatch {verdict(gate_seconds < target_seconds, f'a gate in {target_seconds} s')}"
            )


def _time(strategy: StorageStrategy, devices: int) -> tuple[float, float]:
    random, settings = np.random.default_rng(1), Settings(storage=StorageSettings(strategy=strategy))
    stores, outlook = [_store(random) for _ in range(devices)], _outlook(random, devices)
    start = time.process_time()
    shares = zip(stores, share_out(stores, outlook, PERIODS), strict=True)
    plans = [plan_gate(store, store.initial_wh, share, range(PERIODS), settings) for store, share in shares]
    planned, outlook.is_open[:] = time.process_time(), False
    for store, share, plan in zip(stores, share_out(stores, outlook[:PERIODS], PERIODS), plans, strict=True):
        plan_period(store, store.initial_wh, share, plan, strategy)
    return planned - start, time.process_time() - planned


def _store(random: np.random.Generator) -> Store:
    power_wh, efficiency = int(random.uniform(1e5, 5e5)), random.uniform(0.88, 0.98)
    return Store(
        capacity_wh=1_000_000,
        initial_wh=500_000,
        charge_wh=power_wh,
        discharge_wh=power_wh,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        cost_per_mwh=random.uniform(0, 8),
    )


def _outlook(random: np.random.Generator, devices: int) -> Outlook:
    """Two days with a daily swing in price, and errors that persist."""
    spot = 60 + 35 * np.sin(np.arange(2 * PERIODS) * 2 * np.pi / PERIODS) + random.normal(0, 8, 2 * PERIODS)
    shortfall_wh = random.normal(0, 3e4 * devices, (PATHS, 2 * PERIODS)).cumsum(axis=1)
    return Outlook(spot=spot, up=spot + 15, down=spot - 15, shortfall_wh=shortfall_wh, is_open=np.isfinite(spot))
