"""A day's CRPS for 2,000 members against 1,440-error histories, sorting included"""

import tempfile
import timeit
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import baseline, verdict
from fairwatt.rules.history import ErrorHistory

MEMBERS, PERIODS, DAYS = 2000, 48, 30


def run() -> Iterator[str]:
    random = np.random.default_rng(1)
    days = [random.standard_normal((MEMBERS, PERIODS), np.float32) / 4 for _ in range(DAYS)]
    forecast, energy = random.integers(1, 100_000, (2, PERIODS, MEMBERS))
    scale = np.maximum(forecast, 30_000.0)

    def day() -> float:
        """As the scoring service does it: one sort, and then a call for each period."""
        history = ErrorHistory(days, members=MEMBERS)
        periods = zip(forecast, energy, scale, strict=True)
        return sum(history.score(forecast_wh=f, energy_wh=y, scale_wh=s).crps_wh.sum() for f, y, s in periods)

    seconds = min(timeit.repeat(day, number=1, repeat=10))
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, errors=np.hstack(days), forecast=forecast, energy=energy, scale=scale)
        theirs = baseline("scoringrules_crps", file.name, virtualenv="scoringrules")
    yield f"Fairwatt {seconds * 1000:.1f} ms; scoringrules ({theirs['estimator']}) {theirs['seconds'] * 1000:,.0f} ms"
    yield f"Given histories that were sorted once, scoringrules takes {theirs['seconds_sorting_once'] * 1000:,.0f} ms"
    yield f"The totals differ by {abs(day() / theirs['total'] - 1):.0e} of their size"
    yield f"{theirs['seconds'] / seconds:.1f} times faster {verdict(theirs['seconds'] >= 30 * seconds, '30 times')}"
