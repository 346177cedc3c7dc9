"""Splits errors into systematic and residual, and ranks members. Chalkiadakis et al., sections 5 and 6.

Errors have a row a period and a column a member. They are reduced to sums that add up over days.
"""

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, group_total, ratio

ERROR_SUMS = 6
NOISE = 1e-12  # A difference smaller than this fraction of its terms is taken to be a rounding error.


def period_sum(values: Numbers | Bools) -> Floats:
    """Sums over periods strictly in order, so that a member's sum is the same to the last bit in any array.

    numpy's own sum adds a single or contiguous column pairwise, which rounds differently.
    """
    rows = np.ascontiguousarray(values, np.float64)
    sums: Floats = np.cumsum(rows, axis=0)[-1] if rows.shape[1] == 1 and len(rows) else np.add.reduce(rows, axis=0)
    return sums


def group_errors(*, error_wh: Numbers, counted: Bools, group: Ints, groups: int) -> Floats:
    """Each period's sum of errors in each group, and their number, stacked. Whole Wh add exactly in any order.

    >>> group_errors(error_wh=np.array([[4, 2, 9]]), counted=np.array([[True, True, False]]),
    ...              group=np.array([0, 0, 1]), groups=2).tolist()
    [[[6.0, 0.0]], [[2.0, 0.0]]]
    """
    periods = len(error_wh)
    cell = (group + groups * np.arange(periods)[:, None]).ravel()
    sums = [np.bincount(cell, values.ravel(), periods * groups) for values in (error_wh * counted, counted)]
    return np.array(sums, np.float64).reshape(2, periods, groups)


def error_sums(*, error_wh: Numbers, group_mean_wh: Floats, counted: Bools) -> Floats:
    """For each member: n, and the sums of e, m, e^2, m^2 and e x m, where m is its group's mean error."""
    own, mean = np.multiply(error_wh, counted, dtype=np.float64), group_mean_wh * counted
    terms = (counted, own, mean, own * own, mean * mean, own * mean)
    return np.array([period_sum(term) for term in terms])


def split_errors(sums: Floats) -> tuple[Floats, Floats]:
    """rho (eq. 3), and the residual (1 - rho^2) x standard deviation (eq. 4). A constant series has rho = 0.

    >>> errors = np.array([[1.0, 5], [-1, 5], [1, 5], [-1, 5]])
    >>> mean = np.array([[2.0], [0], [0], [-2]])
    >>> split_errors(error_sums(error_wh=errors, group_mean_wh=mean, counted=np.ones((4, 2), bool)))
    (array([0.7071..., 0.        ]), array([0.5, 0. ]))
    """
    count, own, mean, own_squares, mean_squares, products = sums
    own_scatter = _above_noise(own_squares - ratio(own * own, count), own_squares)
    mean_scatter = _above_noise(mean_squares - ratio(mean * mean, count), mean_squares)
    rho = np.clip(ratio(products - ratio(own * mean, count), np.sqrt(own_scatter * mean_scatter)), -1, 1)
    return rho, _above_noise(1 - rho * rho, 1) * np.sqrt(ratio(own_scatter, count))


def _above_noise(difference: Floats, size: Floats | float) -> Floats:
    return np.where(difference > NOISE * size, difference, 0)


def rank_score(*, marginal_micros: Floats, residual_wh: Floats, group: Ints) -> Floats:
    """(1 - residual / the group's sum of residuals) x marginal contribution. Eq. 6.

    >>> rank_score(marginal_micros=np.array([100.0, 100, 100]), residual_wh=np.array([1.0, 3, 0]),
    ...            group=np.array([0, 0, 1]))
    array([ 75.,  25., 100.])
    """
    return (1 - ratio(residual_wh, group_total(residual_wh, group))) * marginal_micros


def ranks(scores: Floats) -> Ints:
    """1 for the highest. A tie goes to the earlier member.

    >>> ranks(np.array([2.0, 7, 2]))
    array([2, 1, 3])
    """
    places = np.empty(len(scores), np.int64)
    places[np.argsort(-scores, kind="stable")] = np.arange(1, len(scores) + 1)
    return places
