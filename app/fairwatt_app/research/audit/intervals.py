"""Intervals that hold for all tries at once, from days that are not independent."""

import numpy as np
from scipy.special import stdtrit

from fairwatt.rules.arrays import Floats, ratio

RISK = 0.05
FEWEST_DAYS, FEWEST_BLOCKS, BLOCK_DAYS = 14, 6, 7


def block_days(days: int) -> int:
    """A week, or less if that leaves too few blocks; 0 if there are too few days for an interval."""
    return min(days // FEWEST_BLOCKS, BLOCK_DAYS) if days >= FEWEST_DAYS else 0


def margins(*, gain: Floats, base: Floats) -> Floats:
    """How far each try's total gain may be from its long-run share of the total base; NaN with too few days.

    Both have a row a try and a column a day. The unit of chance is a block of days, and the risk is divided
    among the tries (Bonferroni), so that the best of many is not taken for a finding.
    """
    tries, days = gain.shape
    if not block_days(days):
        return np.full(tries, np.nan)
    blocks = days // block_days(days)
    residual = gain - ratio(gain.sum(axis=1), base.sum(axis=1))[:, None] * base
    residual = np.add.reduceat(residual, np.arange(blocks) * days // blocks, axis=1)
    # Weather also carries over from one block to the next.
    carried = 2 * np.maximum((residual[:, 1:] * residual[:, :-1]).sum(axis=1), 0)
    variance = ((residual**2).sum(axis=1) + carried) * blocks / (blocks - 1)
    margin: Floats = stdtrit(blocks - 1, 1 - RISK / (2 * tries)) * np.sqrt(variance)
    return margin
