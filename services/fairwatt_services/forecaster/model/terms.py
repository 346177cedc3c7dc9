"""Building blocks for the terms of a regression. Each function gives a list of arrays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairwatt.rules.arrays import Singles

Terms = list[NDArray[np.floating[Any]]]


def hats(values: Singles, knots: Sequence[float]) -> Terms:
    """Weighted, these make any line that bends only at the knots and is level beyond them.

    >>> [hat.tolist() for hat in hats(np.array([0.5, 9], np.float32), [0, 2])]
    [[0.75, 0.0], [0.25, 1.0]]
    """
    ramps = [((values - low) / (high - low)).clip(0, 1) for low, high in pairwise(knots)]
    return [rising - falling for rising, falling in pairwise([np.ones_like(values), *ramps, np.zeros_like(values)])]


def waves(angle: Singles, count: int) -> Terms:
    return [wave(turns * angle) for turns in range(1, count + 1) for wave in (np.sin, np.cos)]


def products(some: Terms, others: Terms) -> Terms:
    return [one * other for one in some for other in others]


def stacked(terms: Terms) -> Singles:
    """The terms along a new last axis."""
    return np.moveaxis(np.stack(np.broadcast_arrays(*terms), dtype=np.float32), 0, -1)
