"""The levels of the house forecast, and the spread that it has before any reading."""

from functools import cache

import numpy as np
from scipy.special import betaincinv

from fairwatt.rules.arrays import Singles

LEVELS = np.array([1, 3, *range(5, 100, 5), 97, 99]) / 100
_STEPS = 500


def usual_quantiles(mean: Singles, concentration: float) -> Singles:
    """Those of a beta distribution on [0, 1], along a new last axis. A higher concentration is narrower.

    >>> usual_quantiles(np.array(0.5), 2)[[0, 11, -1]].round(2).tolist()
    [0.00..., 0.5, 0.99...]
    """
    quantiles: Singles = _table(concentration)[np.rint(mean.clip(0, 1) * _STEPS).astype(np.int64)]
    return quantiles


@cache
def _table(concentration: float) -> Singles:
    mean = np.linspace(1e-6, 1 - 1e-6, _STEPS + 1)[:, None]
    table: Singles = betaincinv(concentration * mean, concentration * (1 - mean), LEVELS).astype(np.float32)
    return np.where(table < 1e-6, 0, table)
