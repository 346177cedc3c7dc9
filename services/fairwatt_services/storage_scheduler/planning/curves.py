"""Income as a continuous, piecewise-linear function of the charge, which need not be concave.

A curve has a handful of corners, for which lists are several times as fast as arrays.
"""

from bisect import bisect_left, bisect_right
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

ROUNDING = 1e-14  # A smaller difference, as a share of a curve's largest value, is an error of rounding.


class Curve(NamedTuple):
    """The corners of a function, by ascending charge."""

    levels_wh: list[float]
    micros: list[float]

    @property
    def rounding_micros(self) -> float:
        return ROUNDING * max(map(abs, self.micros))

    def at(self, level_wh: float) -> float:
        levels_wh, micros = self
        right = bisect_left(levels_wh, level_wh, 1, len(levels_wh) - 1)
        part = (level_wh - levels_wh[right - 1]) / (levels_wh[right] - levels_wh[right - 1])
        return micros[right - 1] + part * (micros[right] - micros[right - 1])

    def between(self, low_wh: float, high_wh: float) -> "Curve":
        levels_wh, micros = self
        inside = slice(bisect_right(levels_wh, low_wh), bisect_left(levels_wh, high_wh))
        return Curve([low_wh, *levels_wh[inside], high_wh], [self.at(low_wh), *micros[inside], self.at(high_wh)])

    def before_trade(self, per_mwh: float, *, rise_wh: float = 0, fall_wh: float = 0) -> "Curve":
        """The best of f(y) - price x (y - x), for each x, over the y from x - fall to x + rise.

        The best y is as near as it can get to one of the peaks of f(y) - price x y.

        >>> Curve([0, 10], [0, 50]).before_trade(2, rise_wh=4)
        Curve(levels_wh=[0, 6, 10], micros=[12.0, 42, 50.0])
        """
        if not rise_wh + fall_wh:
            return self
        return reduce(upper, [self._towards(peak, per_mwh, rise_wh, fall_wh) for peak in self._peaks(per_mwh)])

    def _peaks(self, per_mwh: float) -> list[int]:
        peaks, is_rising, last = [], True, -np.inf
        for corner, level_wh in enumerate(self.levels_wh):
            net = self.micros[corner] - per_mwh * level_wh
            if is_rising and net < last:
                peaks.append(corner - 1)
            is_rising, last = net >= last, net
        return [*peaks, len(self.micros) - 1] if is_rising else peaks

    def _towards(self, peak: int, per_mwh: float, rise_wh: float, fall_wh: float) -> "Curve":
        """The value of each charge if it is moved as near to one corner as the power allows."""
        (levels_wh, micros), paid, earned = self, per_mwh * rise_wh, per_mwh * fall_wh
        moved = Curve(
            [wh - rise_wh for wh in levels_wh[: peak + 1]] + [wh + fall_wh for wh in levels_wh[peak:]],
            [value - paid for value in micros[: peak + 1]] + [value + earned for value in micros[peak:]],
        )
        return moved.between(levels_wh[0], levels_wh[-1])


def upper(one: Curve, other: Curve) -> Curve:
    """The higher of two curves at every charge. They must have the same ends.

    >>> upper(Curve([0, 10], [0, 10]), Curve([0, 10], [4, 4]))
    Curve(levels_wh=[0, 4.0, 10], micros=[4.0, 4.0, 10.0])
    """
    levels_wh = sorted({*one.levels_wh, *other.levels_wh})
    points = zip(levels_wh, np.interp(levels_wh, *one).tolist(), np.interp(levels_wh, *other).tolist(), strict=True)
    corners, last_wh, last, last_gap = [], 0.0, 0.0, 0.0
    for level_wh, first, second in points:
        if (gap := first - second) * last_gap < 0:
            part = last_gap / (last_gap - gap)
            corners.append((last_wh + part * (level_wh - last_wh), last + part * (first - last)))
        corners.append((level_wh, first if gap > 0 else second))
        last_wh, last, last_gap = level_wh, first, gap
    return _straightened(corners, one.rounding_micros + other.rounding_micros)


def _straightened(points: list[tuple[float, float]], rounding_micros: float) -> Curve:
    """Leaves out each point that lies on the line between its neighbours."""
    levels_wh, micros = [points[0][0]], [points[0][1]]
    for (level_wh, value), (next_wh, next_value) in pairwise(points[1:]):
        width_wh, rise = next_wh - levels_wh[-1], next_value - micros[-1]
        if abs((value - micros[-1]) * width_wh - rise * (level_wh - levels_wh[-1])) > rounding_micros * width_wh:
            levels_wh.append(level_wh)
            micros.append(value)
    return Curve([*levels_wh, points[-1][0]], [*micros, points[-1][1]])
