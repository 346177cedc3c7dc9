"""Linear algebra that gives the same bits however it is carried out.

BLAS adds in an order that depends on its threads and on the processor, and rounding makes the order
matter. Products of multiples of 2^-16 are multiples of 2^-32, and a float64 adds those without any
rounding while the sum stays below 2^21. So every matrix product here is between snapped values, and
everything else is elementwise +, -, x, / and square root, which IEEE 754 fixes.
"""

import numpy as np

from fairwatt.rules.arrays import Floats

GRID = 2.0**16


def snap(values: Floats) -> Floats:
    """The nearest multiples of 2^-16.

    >>> snap(np.array([0.1])) * 2**16
    array([6554.])
    """
    return np.rint(values * GRID) / GRID


def squash(values: Floats) -> Floats:
    """x / (1 + |x|), which keeps a price spike within (-1, 1)."""
    squashed: Floats = values / (1 + np.abs(values))
    return squashed


def solve(matrix: Floats, right: Floats) -> Floats:
    """matrix^-1 x right for a positive definite matrix, by Gauss-Jordan elimination.

    >>> solve(np.array([[2.0, 1], [1, 2]]), np.array([[4.0], [5]])).ravel()
    array([1., 2.])
    """
    rows = np.hstack([matrix, right])
    for pivot in range(len(matrix)):
        scaled = rows[pivot] / rows[pivot, pivot]
        rows -= rows[:, pivot, None] * scaled
        rows[pivot] = scaled
    return rows[:, len(matrix) :]
