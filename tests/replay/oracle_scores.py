"""The oracle's CRPS, of samples and of quantiles."""

from array import array
from itertools import pairwise
from statistics import fmean


def as_kept(value):
    """A history keeps its errors, and its readings in Wh, in single precision."""
    return array("f", [value])[0]


def share(part, total):
    return part / total if total else 0.0


def mean_distance(samples):
    """E|X - X'| over all pairs, gap by gap: a gap lies between k of the samples and the others."""
    n = len(samples)
    return sum(2 * k * (n - k) * (b - a) for k, (a, b) in enumerate(pairwise(sorted(samples)), 1)) / n**2


def sample_crps(samples, y):
    return fmean(abs(x - y) for x in samples) - mean_distance(samples) / 2


def knots_of(quantiles, cap):
    knots = list(zip(sorted(quantiles.values()), sorted(quantiles), strict=True))
    if len(knots) == 1:
        return [(knots[0][0], 0), (knots[0][0], 1)]
    (x0, p0), (x1, p1), (x2, p2), (x3, p3) = *knots[:2], *knots[-2:]
    low, high = x0 - p0 * (x1 - x0) / (p1 - p0), x3 + (1 - p3) * (x3 - x2) / (p3 - p2)
    return [(max(low, 0), 0), *knots, (min(high, cap), 1)]


def knot_mean(knots):
    return sum((a + b) / 2 * (pb - pa) for (a, pa), (b, pb) in pairwise(knots))


def knot_crps(knots, y):
    """Simpson's rule is exact here, as the integrand is a parabola on each piece."""
    total = max(knots[0][0] - y, 0) + max(y - knots[-1][0], 0)
    for (a, pa), (b, pb) in pairwise(knots):
        cut = min(max(y, a), b)
        for left, right, step in ((a, cut, 0), (cut, b, 1)):
            if right > left:
                u, v, w = (pa + (pb - pa) * (x - a) / (b - a) - step for x in (left, (left + right) / 2, right))
                total += (right - left) * (u * u + 4 * v * v + w * w) / 6
    return total
