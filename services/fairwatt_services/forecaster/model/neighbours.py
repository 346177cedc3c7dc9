"""Finds the sites whose weather is most like each site's own."""

import numpy as np

from fairwatt.rules.arrays import Ints, Singles

NEIGHBOURS = 9
MOST_SAMPLES = 500
SITES_AT_ONCE = 1000


def nearest(output: Singles) -> Ints:
    """For each site, the others whose expected output differs least. If there are too few, it is its own neighbour.

    >>> nearest(np.array([[[0.0]], [[0.9]], [[0.2]]], np.float32))[:, :3].tolist()
    [[2, 1, 0], [2, 0, 1], [0, 1, 2]]
    """
    rows = output.reshape(len(output), -1)
    rows = rows[:, np.linspace(0, rows.shape[1] - 1, min(rows.shape[1], MOST_SAMPLES)).astype(np.int64)]
    found = np.repeat(np.arange(len(rows))[:, None], NEIGHBOURS, axis=1)
    count = min(NEIGHBOURS, len(rows) - 1)
    squares = (rows * rows).sum(axis=1)
    for first in range(0, len(rows) if count else 0, SITES_AT_ONCE):
        some = slice(first, first + SITES_AT_ONCE)
        distance = squares - 2 * rows[some] @ rows.T
        np.fill_diagonal(distance[:, first:], np.inf)
        best = np.argpartition(distance, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(distance, best, axis=1), axis=1, kind="stable")
        found[some, :count] = np.take_along_axis(best, order, axis=1)
    return found
