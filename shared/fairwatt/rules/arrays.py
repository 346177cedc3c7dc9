"""Array types, and the one way to divide by something that may be zero."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Numbers = Floats | Ints
Quantity = Numbers | float


def ratio(part: ArrayLike, total: ArrayLike) -> Floats:
    """part / total, where a share of a zero total is zero.

    >>> ratio([1, 1], [4, 0])
    array([0.25, 0.  ])
    """
    total = np.asarray(total)
    quotient: Floats = np.asarray(part) / np.where(total == 0, np.inf, total)
    return quotient
