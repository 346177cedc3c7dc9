"""A regression for each member, drawn towards the one that fits all members together."""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Floats, Singles
from fairwatt_services.forecaster.model.grid import Grid

FOLDS = 5
DAYS_PER_BLOCK = 3


@dataclass(frozen=True)
class Sums:
    """The normal equations of each member: first without each fold of days in turn, and last with all of them."""

    squares: Floats
    targets: Floats

    @classmethod
    def of(cls, grid: Grid, terms: Singles, errors: Singles, half_life_days: float) -> "Sums":
        """`errors` are what is to be explained, or NaN. An hour of today counts as one."""
        age = np.arange(grid.days, dtype=np.float32)[::-1, None]
        weights = np.sqrt(0.5 ** (age / half_life_days) / grid.per_hour) * ~np.isnan(errors)
        rows = np.concatenate([terms, np.nan_to_num(errors)[..., None]], axis=-1) * weights[..., None]
        folds = (rows[:, _fold(grid) == fold].reshape(len(rows), -1, rows.shape[-1]) for fold in range(FOLDS))
        each = np.stack([fold.transpose(0, 2, 1) @ fold for fold in folds], axis=1, dtype=np.float64)
        whole = each.sum(axis=1, keepdims=True)
        sums = np.concatenate([whole - each, whole], axis=1)
        return cls(sums[..., :-1, :-1], sums[..., :-1, -1:])

    def solved(self, penalty_hours: float, prior: Floats | float = 0) -> Floats:
        """The prior counts for as much as so many hours of readings."""
        penalty = penalty_hours * np.eye(self.squares.shape[-1])
        return np.linalg.solve(self.squares + penalty, self.targets + penalty_hours * prior).astype(np.float64)

    def pooled(self) -> "Sums":
        """Members share their weather and its errors, so many count only as the square root of their number."""
        count = np.sqrt(len(self.squares))
        return Sums(self.squares.sum(axis=0) / count, self.targets.sum(axis=0) / count)


def held_out(grid: Grid, terms: Singles, solutions: Floats) -> Singles:
    """What each day gets from the regression that has not seen it."""
    fitted: Singles = (terms @ solutions.astype(np.float32)[:, _fold(grid)])[..., 0]
    return fitted


def _fold(grid: Grid) -> np.typing.NDArray[np.int64]:
    return np.arange(grid.days) // min(DAYS_PER_BLOCK, 1 + grid.days // 30) % FOLDS
