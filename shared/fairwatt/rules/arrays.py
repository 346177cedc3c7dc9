"""Array types, and the sums and shares that every rule uses."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Numbers = Floats | Ints
Quantity = NDArray[Any] | float


def ratio(part: ArrayLike, whole: ArrayLike) -> Floats:
    """part / whole, where a share of a zero total is zero.

    >>> ratio([1, 1], [4, 0])
    array([0.25, 0.  ])
    """
    whole = np.asarray(whole)
    if whole.itemsize < 8 or np.count_nonzero(whole) < whole.size:
        whole = np.where(whole == 0, np.inf, whole)
    quotient: Floats = np.asarray(part) / whole
    return quotient


def total(values: Numbers) -> Numbers:
    """The sum over members, which are always the last axis, kept so that it broadcasts."""
    summed: Numbers = np.add.reduce(values, axis=-1, keepdims=True)
    return summed


def group_total(values: Numbers, group: Ints) -> Floats:
    """For each member, the sum over its group. Groups are numbered from 0.

    >>> group_total(np.array([[1, 2, 4], [10, 20, 40]]), np.array([0, 1, 0]))
    array([[ 5.,  2.,  5.],
           [50., 20., 50.]])
    """
    if values.ndim > 1:
        rows = np.arange(math.prod(values.shape[:-1])).reshape(*values.shape[:-1], 1)
        group = group + rows * (group.max(initial=0) + 1)
    sums: Floats = np.bincount(group.ravel(), weights=values.ravel()).astype(np.float64, copy=False)[group]
    return sums
