"""Whether readings fell where forecast distributions said they would."""

from collections.abc import Iterable

import numpy as np

from fairwatt.rules.arrays import Floats


def tenths(places: Iterable[tuple[int, bool, int]]) -> Floats:
    """Readings in each tenth of their distribution, from (percentile, whether at a mass on zero, how many).

    Quantiles may put a lump of probability on zero. A reading of zero then belongs evenly to all of that lump.

    >>> tenths([(19, True, 10), (95, False, 1)]).round(6)
    array([5., 5., 0., 0., 0., 0., 0., 0., 0., 1.])
    """
    percentiles = np.zeros(100)
    for percentile, at_zero, readings in places:
        first = 0 if at_zero else percentile
        percentiles[first : percentile + 1] += readings / (percentile + 1 - first)
    sums: Floats = percentiles.reshape(10, 10).sum(axis=1)
    return sums
