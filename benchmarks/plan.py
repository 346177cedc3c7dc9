"""A day's storage plan with no uncertainty, as the mean over 20 days of 48 prices"""

import json
import timeit
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import baseline, verdict
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.certain import plan_with_certainty

DAYS = 20
STORE = Store(capacity_wh=4_000_000, charge_wh=1_000_000, discharge_wh=1_000_000, charge_efficiency=0.9)


def _compare(name: str, days: np.ndarray) -> Iterator[str]:
    def incomes() -> list[float]:
        return [plan_with_certainty(STORE, prices, final_wh=0).income_micros / 1e6 for prices in days]

    theirs = baseline("energypylinear_plan", json.dumps(days.tolist()), virtualenv="energypylinear")
    gap = np.abs(incomes() - np.array(theirs["incomes"])).max()
    seconds = min(timeit.repeat(incomes, number=1, repeat=3)) / DAYS
    ratio = theirs["seconds"] / seconds
    yield f"{name}: Fairwatt {seconds * 1000:.2f} ms; energypylinear {theirs['seconds'] * 1000:.0f} ms"
    yield f"  {ratio:.0f} times faster {verdict(ratio >= 50, '50 times')}"
    yield f"  The incomes differ by at most {gap:.4f} {verdict(gap < 0.005, 'the same to the cent')}"


def run() -> Iterator[str]:
    shape = 30 * np.sin(np.arange(48) * 4 * np.pi / 48) + np.random.default_rng(1).normal(0, 12, (DAYS, 48))
    yield from _compare("Positive prices", np.maximum(80 + shape, 1).round(2))
    yield from _compare("A sixth of the prices negative", (25 + shape).round(2))
