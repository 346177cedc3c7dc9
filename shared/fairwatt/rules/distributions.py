"""Forecasts sent as distributions, each with its exact CRPS.

One object holds one form of forecast for many members, a row each. Any energy unit serves.
CRPS is the integral of (CDF - step at the outcome)^2, for any outcome, also outside the forecast's range.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from fairwatt.rules.arrays import Floats, Numbers, ratio

Form = Literal["quantiles", "samples", "weighted_samples", "normal", "beta"]


class Distributions(Protocol):
    def mean(self) -> Floats: ...

    def cdf(self, outcome: Numbers) -> Floats:
        """The probability of the outcome or less."""

    def crps(self, outcome: Numbers) -> Floats: ...

    def spread(self) -> Floats:
        """U = E|X - X'| / 2, the information measure of Papakonstantinou and Pinson, eq. 5."""


class Quantiles:
    """A CDF that is linear between quantiles, which are sorted if they cross.

    Each end segment keeps its slope out to probability 0 or 1, and that end is clipped to
    [0, capacity]. One quantile is a point mass.

    >>> forecast = Quantiles(np.array([0.1, 0.5, 0.9]), np.array([[20.0, 40, 80]]), np.array([100.0]))
    >>> forecast.crps(np.array([50]))
    array([7.25])
    """

    def __init__(self, levels: Floats, values: Floats, capacity: Floats) -> None:
        self.levels, self.values = levels, np.sort(values, axis=1)
        low, high = self.values[:, 0], self.values[:, -1]
        if len(levels) > 1:
            below = (self.values[:, 1] - low) * levels[0] / (levels[1] - levels[0])
            above = (high - self.values[:, -2]) * (1 - levels[-1]) / (levels[-1] - levels[-2])
            low, high = np.maximum(low - below, 0), np.maximum(np.minimum(high + above, capacity), high)
        knots = np.column_stack([low, self.values, high])
        probabilities = np.concatenate([[0], levels, [1]])
        self._left, self._right = knots[:, :-1], knots[:, 1:]
        self._p_left, self._p_right = probabilities[:-1], probabilities[1:]

    def mean(self) -> Floats:
        return _row_sum((self._p_right - self._p_left) * (self._left + self._right) / 2)

    def cdf(self, outcome: Numbers) -> Floats:
        y = outcome[:, None]
        covered = np.where(y >= self._right, 1, np.maximum(ratio(y - self._left, self._right - self._left), 0))
        return _row_sum(covered * (self._p_right - self._p_left))

    def crps(self, outcome: Numbers) -> Floats:
        left, right = self._left, self._right
        cut = np.minimum(np.maximum(outcome[:, None], left), right)
        p_cut = self._p_left + (self._p_right - self._p_left) * ratio(cut - left, right - left)
        below = (cut - left) * _mean_square(self._p_left, p_cut)
        above = (right - cut) * _mean_square(1 - p_cut, 1 - self._p_right)
        tails: Floats = np.maximum(left[:, 0] - outcome, 0) + np.maximum(outcome - right[:, -1], 0)
        return _row_sum(below + above) + tails

    def spread(self) -> Floats:
        mean_p = (self._p_left + self._p_right) / 2
        return _row_sum((self._right - self._left) * (mean_p - _mean_square(self._p_left, self._p_right)))

    def pinball(self, outcome: Numbers) -> Floats:
        """The mean pinball loss of the quantiles that were sent."""
        return _row_sum(pinball_loss(self.levels, self.values, outcome[:, None])) / len(self.levels)


class Samples:
    """Outcomes, equally likely unless weighted. CRPS = E|X - y| - U, over all n^2 pairs.

    >>> Samples(np.array([[30.0, 45, 50, 70]])).crps(np.array([40]))
    array([5.9375])
    """

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        order = np.argsort(values, axis=1, kind="stable")
        weights = np.ones(values.shape) if weights is None else np.take_along_axis(weights, order, axis=1)
        self.values = np.take_along_axis(values, order, axis=1)
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def mean(self) -> Floats:
        return _row_sum(self.weights * self.values)

    def cdf(self, outcome: Numbers) -> Floats:
        return _row_sum(self.weights * (self.values <= outcome[:, None]))

    def crps(self, outcome: Numbers) -> Floats:
        distance = _row_sum(self.weights * np.abs(self.values - outcome[:, None]))
        return np.maximum(distance - self.spread(), 0)

    def spread(self) -> Floats:
        below = np.cumsum(self.weights, axis=1)[:, :-1]
        return _row_sum(below * (1 - below) * np.diff(self.values, axis=1))


@dataclass(frozen=True)
class Normal:
    """Not clipped. A standard deviation of zero is a point mass."""

    centre: Floats
    deviation: Floats

    def mean(self) -> Floats:
        return self.centre

    def cdf(self, outcome: Numbers) -> Floats:
        from scipy.special import ndtr

        z = ratio(outcome - self.centre, self.deviation)
        return np.where(self.deviation > 0, ndtr(z), outcome >= self.centre)

    def crps(self, outcome: Numbers) -> Floats:
        miss = outcome - self.centre
        density = np.exp(-(ratio(miss, self.deviation) ** 2) / 2) / np.sqrt(2 * np.pi)
        crps: Floats = miss * (2 * self.cdf(outcome) - 1) + 2 * self.deviation * density - self.spread()
        return crps

    def spread(self) -> Floats:
        return self.deviation / float(np.sqrt(np.pi))


@dataclass(frozen=True)
class Beta:
    """A beta distribution stretched over [0, capacity]."""

    alpha: Floats
    beta: Floats
    capacity: Floats

    def mean(self) -> Floats:
        return self.capacity * self.alpha / (self.alpha + self.beta)

    def cdf(self, outcome: Numbers) -> Floats:
        return self._cdf(self.alpha, outcome)

    def crps(self, outcome: Numbers) -> Floats:
        distance = outcome * (2 * self.cdf(outcome) - 1) + self.mean() * (1 - 2 * self._cdf(self.alpha + 1, outcome))
        return np.maximum(distance - self.spread(), 0)

    def spread(self) -> Floats:
        from scipy.special import betaln

        a, b = self.alpha, self.beta
        spread: Floats = 2 * self.capacity / (a + b) * np.exp(betaln(2 * a, 2 * b) - 2 * betaln(a, b))
        return spread

    def _cdf(self, alpha: Floats, outcome: Numbers) -> Floats:
        from scipy.special import betainc

        fraction = np.where(outcome >= self.capacity, 1, np.maximum(ratio(outcome, self.capacity), 0))
        probability: Floats = betainc(alpha, self.beta, fraction)
        return probability


def from_table(form: Form, table: Floats, *, levels: Floats, capacity: Floats) -> Distributions:
    """A row holds quantiles; samples; samples, then weights; mean and deviation; or alpha and beta."""
    match form:
        case "quantiles":
            return Quantiles(levels, table, capacity)
        case "samples":
            return Samples(table)
        case "weighted_samples":
            return Samples(*np.hsplit(table, 2))
        case "normal":
            return Normal(table[:, 0], table[:, 1])
        case "beta":
            return Beta(table[:, 0], table[:, 1], capacity)


def pinball_loss(level: Floats | float, quantile: Numbers, outcome: Numbers) -> Floats:
    """Half the quantile score of Papakonstantinou and Pinson, eq. 2.

    >>> pinball_loss(0.9, np.array([10.0, 10.0]), np.array([20, 0]))
    array([9., 1.])
    """
    loss: Floats = (level - (outcome < quantile)) * (outcome - quantile)
    return loss


def brier_score(forecast: Distributions, *, threshold: Numbers, outcome: Numbers) -> Floats:
    """(P(X <= threshold) - [outcome <= threshold])^2. Papakonstantinou and Pinson, eq. 3."""
    return (forecast.cdf(threshold) - (outcome <= threshold)) ** 2


def _mean_square(start: Floats, end: Floats) -> Floats:
    """The mean of the square of a quantity that moves linearly from start to end."""
    return (start * start + start * end + end * end) / 3


def _row_sum(values: Floats) -> Floats:
    sums: Floats = np.add.reduce(values, axis=1)
    return sums
