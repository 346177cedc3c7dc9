"""Error histories, which turn a point forecast into a distribution. Robu et al., sections 2 and 3.2."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, Singles, ratio
from fairwatt.settings.pay import HistorySettings

BLOCK = 32
SLAB_ROWS = 64  # Summed at a time, so that the double-precision copy stays in the processor's cache.


def history_days(day: date, settings: HistorySettings) -> list[date]:
    """The days whose first settlements make the history of every period of a day, oldest first."""
    end = day.toordinal() - settings.lag_days + 1
    return list(map(date.fromordinal, range(end - settings.days, end)))


def error_scale(*, forecast_wh: Numbers, capacity_wh: Floats, floor: float) -> Floats:
    """What an error is measured against. The floor keeps it finite for forecasts near zero."""
    return np.maximum(forecast_wh, floor * capacity_wh)


def relative_errors(*, forecast_wh: Numbers, energy_wh: Numbers, scale_wh: Floats, metered: Bools | bool) -> Singles:
    """(y - f) / scale, or NaN where the period adds nothing: no forecast above zero, or an estimate.

    Single precision, good to seven digits, is what lets 100,000 full histories fit in memory.
    """
    errors = np.where((forecast_wh > 0) & metered, ratio(energy_wh - forecast_wh, scale_wh), np.nan)
    return errors.astype(np.float32)


def accuracy_score(*, crps_wh: Floats, scale_wh: Floats) -> Floats:
    """1 / (1 + CRPS / scale), in (0, 1]; higher is better. Robu et al., eq. 4.

    >>> accuracy_score(crps_wh=np.array([25.0]), scale_wh=np.array([100.0]))
    array([0.8])
    """
    return 1 / (1 + ratio(crps_wh, scale_wh))


@dataclass(frozen=True, slots=True)
class PointScores:
    crps_wh: Floats
    pit: Floats  # The share of the distribution below the outcome; NaN for a point mass.


class ErrorHistory:
    """Each member's errors, sorted once. A forecast f means `f + scale x error`, each equally likely.

    With no errors, or f = 0, all the mass is on f. The sorted errors are kept in blocks with running
    sums, so that an exact CRPS reads one block of a member's history instead of all of it.

    >>> history = ErrorHistory([np.array([[-0.4, 0.4, np.nan, -0.1, 0]], np.float32)], members=1)
    >>> history.score(forecast_wh=np.array([50]), energy_wh=np.array([40]), scale_wh=np.array([50.0])).crps_wh
    array([5.9375...])
    """

    def __init__(self, parts: Sequence[Singles], *, members: int) -> None:
        """Each part has a row a member, and NaN for no error. A part may lack the last members' rows."""
        blocks = max(-(-sum(part.shape[1] for part in parts) // BLOCK), 1)
        self._sorted = np.empty((members, blocks * BLOCK), np.float32)
        self.count: Ints = np.empty(members, np.int64)
        sums = np.empty((members, blocks, 2))
        for start in range(0, members, SLAB_ROWS):
            rows = slice(start, start + SLAB_ROWS)
            self.count[rows] = _sort_slab(self._sorted[rows], [part[rows] for part in parts], sums[rows])
        self._blocks = self._sorted.reshape(members * blocks, BLOCK)
        self._firsts = np.ascontiguousarray(self._sorted[:, BLOCK::BLOCK])
        running = np.cumsum(sums[:, :, 0], axis=1)
        self._sum_before = (running - sums[:, :, 0]).ravel()
        self._first_block = np.arange(members) * blocks
        self._n = np.maximum(self.count, 1).astype(np.float64)
        ranked_sum = (sums[:, :, 1] + sums[:, :, 0] * (np.arange(blocks) * BLOCK)).sum(axis=1)
        self.mean: Floats = running[:, -1] / self._n
        self.spread: Floats = (2 * ranked_sum - (self._n - 1) * running[:, -1]) / self._n**2

    def errors(self, row: int) -> Floats:
        """One member's errors, in ascending order."""
        return self._sorted[row, : self.count[row]].astype(np.float64)

    def score(self, *, forecast_wh: Numbers, energy_wh: Numbers, scale_wh: Floats) -> PointScores:
        """The exact CRPS, E|X - y| - U. Members are the last axis; periods may come before it."""
        miss_wh = energy_wh - forecast_wh
        error = ratio(miss_wh, scale_wh)
        # Searching in single precision can misplace only an error that equals the outcome to 7 digits.
        rounded = error.astype(np.float32)[..., None]
        whole_blocks = _count(self._firsts < rounded)
        index = self._first_block + whole_blocks
        block = self._blocks.take(index, axis=0)
        inside = block < rounded
        below = whole_blocks * BLOCK + _count(inside)
        sum_below = self._sum_before[index] + _sum(np.where(inside, block, np.float32(0)))
        distance = self.mean - error + 2 * (below * error - sum_below) / self._n
        is_spread = (forecast_wh > 0) & (self.count > 0)
        return PointScores(
            crps_wh=np.where(is_spread, scale_wh * np.maximum(distance - self.spread, 0), np.abs(miss_wh)),
            pit=np.where(is_spread, below / self._n, np.nan),
        )

    def crps_of_one_wh(self, *, forecast_wh: int, energy_wh: int, scale_wh: float) -> float:
        """What `score` gives the first member, to the last bit, without the cost of arrays."""
        miss_wh, count = energy_wh - forecast_wh, self.count.item(0)
        if forecast_wh <= 0 or not count:
            return float(abs(miss_wh))
        error = miss_wh / scale_wh
        rounded = np.float32(error)
        below = int(self._sorted[0].searchsorted(rounded))
        index = max(below - 1, 0) // BLOCK
        block = self._blocks[index].copy()
        block[below - index * BLOCK :] = 0
        sum_below = self._sum_before.item(index) + _sum(block).item()
        distance = self.mean.item(0) - error + 2 * (below * error - sum_below) / count
        return scale_wh * max(distance - self.spread.item(0), 0.0)

    def moments(self, *, forecast_wh: Numbers, scale_wh: Floats) -> tuple[Floats, Floats]:
        """The mean and the spread U of each forecast's distribution, in Wh."""
        scale_wh = scale_wh * (forecast_wh > 0)
        return forecast_wh + scale_wh * self.mean, scale_wh * self.spread


_SUM_AND_RANKED_SUM = np.column_stack([np.ones(BLOCK), np.arange(BLOCK)])


def _sort_slab(slab: Singles, parts: Sequence[Singles], sums: Floats) -> Ints:
    """Fills the slab from the parts, sorts it, writes each block's sums, and counts each row's errors."""
    column = 0
    for part in parts:
        rows, width = part.shape
        slab[:rows, column : column + width] = part
        if rows < len(slab):
            slab[rows:, column : column + width] = np.nan
        column += width
    slab[:, column:] = np.nan
    slab.sort(axis=1)
    absent = np.isnan(slab)
    values = slab.astype(np.float64)
    np.copyto(values, 0, where=absent)
    np.matmul(values.reshape(-1, BLOCK), _SUM_AND_RANKED_SUM, out=sums.reshape(-1, 2))
    counts: Ints = np.where(absent[:, -1], absent.argmax(axis=1), slab.shape[1])
    return counts


def _count(conditions: Bools) -> Ints:
    counts: Ints = np.einsum("...k->...", conditions.view(np.uint8), dtype=np.uint16).astype(np.int64)
    return counts


def _sum(values: Singles) -> Floats:
    sums: Floats = np.einsum("...k->...", values, dtype=np.float64)
    return sums
