"""The model of all the sites of one technology that have weather. It has three stages.

1. Each site's curve: physics, corrected by a regression on its own weather.
2. Its mean: that curve, corrected by a regression on the hours around and on its neighbours' curves.
3. Its quantiles: a usual spread around the mean, moved by networks that all the sites train together.

Each stage learns from what the one before says of days that it has not seen, so the quantiles have the errors of a
true forecast.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Bools, Floats, Ints, Singles
from fairwatt_services.forecaster.model.grid import Grid
from fairwatt_services.forecaster.model.neighbours import nearest
from fairwatt_services.forecaster.model.network import Examples, Network
from fairwatt_services.forecaster.model.ridge import Sums, held_out
from fairwatt_services.forecaster.model.solar import Solar
from fairwatt_services.forecaster.model.spread import LEVELS, usual_quantiles
from fairwatt_services.forecaster.model.terms import Terms, hats, stacked, waves
from fairwatt_services.forecaster.model.weather import Weather
from fairwatt_services.forecaster.model.wind import Wind

Technology = type[Wind] | type[Solar]

CELLS_AT_ONCE = 300_000
MOST_EXAMPLES = 200_000
MOST_TEACHERS = 60
NETWORKS = 6
NEW_SITE_DAYS = 2  # With so many days of readings, a site's quantiles get half of what the networks say.


@dataclass(frozen=True)
class Scene:
    """Some sites, and their weather on a grid."""

    technology: Technology
    grid: Grid
    sites: pl.DataFrame
    weather: Weather
    wind_height_m: float | None

    def signals(self, some: Ints) -> Wind | Solar:
        return self.technology(self.grid, self.sites[some], self.weather.of(some), self.wind_height_m)

    def parts(self, sites: Ints | None = None) -> Iterator[Ints]:
        """The sites in groups whose terms fit in memory."""
        sites = np.arange(len(self.sites)) if sites is None else sites
        size = max(CELLS_AT_ONCE // (self.grid.days * self.grid.slots), 1)
        return (sites[first : first + size] for first in range(0, len(sites), size))

    def blank(self) -> Singles:
        return np.zeros((len(self.sites), self.grid.days, self.grid.slots), np.float32)


class Curves:
    """Every site's first stage. `level` is the curve as a share of the `ceiling`, which for solar is the clear sky."""

    def __init__(self, scene: Scene) -> None:
        self._grid = scene.grid
        self.known = scene.blank() > 0
        self.expected, self.ceiling, self.level = scene.blank(), scene.blank(), scene.blank()

    def put(self, some: Ints, signals: Wind | Solar, correction: Singles) -> None:
        expected = (signals.expected + correction).clip(0, 1)
        ceiling = np.maximum(1.1 * signals.clear, 1.15 * expected).clip(0, 1)
        usual = expected.sum(axis=-1, keepdims=True) / (ceiling.sum(axis=-1, keepdims=True) + 1e-6)
        self.expected[some], self.ceiling[some], self.known[some] = expected, ceiling, signals.known
        self.level[some] = (expected + 0.01 * usual) / (ceiling + 0.01)

    def around(self, some: Ints, neighbours: Ints) -> Singles:
        """The level of each site's neighbours, along a new first axis. One without weather has the site's own."""
        others = neighbours[some].T
        return np.where(self.known[others], self._grid.smoothed(self.level[others], 1), self.level[some])

    def terms(self, some: Ints, neighbours: Ints) -> Terms:
        grid = self._grid
        level = self.level[some]
        ceiling = self.ceiling[some]
        others = [grid.shifted(level, hours) for hours in (-4, -3, -2, -1, 1, 2, 3, 4)] + [grid.smoothed(level, 8)]
        around = self.around(some, neighbours)
        others += [*around, *grid.shifted(around, -3), *grid.shifted(around, 3)]
        scale = ceiling * (0.4 + 2.4 * level * (1 - level))
        bends = hats(level, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
        return [*(scale * (other - level) for other in others), *(ceiling * bend for bend in bends)]


class Fleet:
    def __init__(self, scene: Scene, output: Singles) -> None:
        """Trains on the scene's days. `output` is NaN where a reading is not known."""
        curves = Curves(scene)
        self._technology = scene.technology
        teachers = _teachers(~np.isnan(output))

        def first(some: Ints) -> tuple[Terms, Singles, Callable[[Singles], None]]:
            signals = scene.signals(some)
            errors = np.where(signals.known, output[some] - signals.expected, np.nan)
            return signals.terms(), errors, lambda correction: curves.put(some, signals, correction)

        self._first = _regressions(scene, teachers, first)
        self._neighbours = nearest(curves.level * curves.known)
        mean = scene.blank()
        output = np.where(curves.known, output, np.nan)

        def second(some: Ints) -> tuple[Terms, Singles, Callable[[Singles], None]]:
            def keep(correction: Singles) -> None:
                mean[some] = curves.expected[some] + correction

            return curves.terms(some, self._neighbours), output[some] - curves.expected[some], keep

        self._second = _regressions(scene, teachers, second)
        self._days = (~np.isnan(output)).sum(axis=(1, 2), dtype=np.float32) / (24 * scene.grid.per_hour)
        self._error = _relative_error(output - mean, curves.ceiling, scene.grid)
        self._number = np.zeros(len(scene.sites), np.int64)
        self._number[teachers] = np.arange(len(teachers)) + 1
        examples = self._examples(scene, curves, mean, output, teachers)
        self._number[self._number > examples.member.max(initial=0)] = 0
        self._networks = [
            Network(examples, epochs=self._technology.tuning.epochs, seed=seed) for seed in range(NETWORKS)
        ]

    def quantiles(self, scene: Scene) -> tuple[Singles, Bools]:
        """For the periods of the scene's one day: each site's quantiles, and whether it has weather for them."""
        curves = Curves(scene)
        slots = scene.grid.last_slots()
        for some in scene.parts():
            signals = scene.signals(some)
            curves.put(some, signals, _applied(signals.terms(), self._first[some]))
        quantiles = np.empty((len(scene.sites), len(slots), len(LEVELS)), np.float32)
        for some in scene.parts():
            mean = curves.expected[some] + _applied(curves.terms(some, self._neighbours), self._second[some])
            hints, usual = (each[:, 0, slots] for each in self._last_stage(scene, curves, mean, some))
            rows = hints.reshape(-1, hints.shape[-1])
            numbers = np.repeat(self._number[some], len(slots))
            answer = sum(network.answer(rows, numbers) for network in self._networks) / np.float32(NETWORKS)
            trust = (self._days / (self._days + NEW_SITE_DAYS))[some, None, None]
            quantiles[some] = usual + trust * curves.ceiling[some, 0][:, slots, None] * answer.reshape(usual.shape)
            quantiles[some] *= 1 + self._technology.tuning.doubt * (1 - trust) * (2 * LEVELS - 1)
        return np.sort(quantiles.clip(0, 1), axis=-1), curves.known[:, 0, slots]

    def _last_stage(self, scene: Scene, curves: Curves, mean: Singles, some: Ints) -> tuple[Singles, Singles]:
        """The networks' hints, and the quantiles that they are to move."""
        grid = scene.grid
        ceiling = curves.ceiling[some]
        curve = curves.level[some]
        level = curve + (mean.clip(0, ceiling) - curves.expected[some]) / (ceiling + 0.01)
        around = curves.around(some, self._neighbours)
        hints = [
            *(4 * level - 1.5, 10 * (curve - level), 4 * ceiling - 4, self._error[some, None, None]),
            *(8 * (grid.shifted(level, hours) - level) for hours in (-3, -1, 1, 3)),
            *(5 * (around.mean(axis=0) - level), 10 * around.std(axis=0) - 1.5),
            *(1.5 * (around - level)),
            *waves(grid.clock, 1),
            *scene.signals(some).hints(),
        ]
        usual = usual_quantiles(level, self._technology.tuning.concentration) * ceiling[..., None]
        return stacked(hints).clip(-5, 5), usual

    def _examples(self, scene: Scene, curves: Curves, mean: Singles, output: Singles, teachers: Ints) -> Examples:
        usable = ~np.isnan(output) & (curves.ceiling > 0.01)
        share = MOST_EXAMPLES / max(usable[teachers].sum(), 1)
        chance = np.random.default_rng(0)
        parts = []
        for some in scene.parts(teachers):
            kept = usable[some] & (chance.random(usable[some].shape) < share)
            hints, usual = self._last_stage(scene, curves, mean[some], some)
            member = np.broadcast_to(self._number[some, None, None], kept.shape)
            parts.append([each[kept] for each in (hints, member, usual, curves.ceiling[some], output[some])])
        return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _teachers(has_reading: Bools) -> Ints:
    """The sites that all the others learn from: a sample of those with the most readings."""
    counts = has_reading.sum(axis=(1, 2))
    able = np.flatnonzero(counts >= counts.max() / 4)
    return able[np.linspace(0, len(able) - 1, min(len(able), MOST_TEACHERS)).astype(np.int64)]


def _regressions(
    scene: Scene, teachers: Ints, stage: Callable[[Ints], tuple[Terms, Singles, Callable[[Singles], None]]]
) -> Singles:
    """Each site's coefficients. `stage` gives some sites' terms and errors, and takes their held-out corrections."""
    grid, tuning = scene.grid, scene.technology.tuning
    half_life_days, penalty = tuning.half_life_days, tuning.penalty_hours
    taught = [Sums.of(grid, stacked(t), errors, half_life_days) for t, errors, _ in map(stage, scene.parts(teachers))]
    squares, targets = (np.concatenate([getattr(sums, name) for sums in taught]) for name in ("squares", "targets"))
    shared: Floats = Sums(squares, targets).pooled().solved(penalty)
    coefficients = []
    for terms, errors, keep in map(stage, scene.parts()):
        solutions = Sums.of(grid, table := stacked(terms), errors, half_life_days).solved(penalty, shared)
        keep(held_out(grid, table, solutions))
        coefficients.append(solutions[:, -1].astype(np.float32))
    return np.concatenate(coefficients)


def _applied(terms: Terms, coefficients: Singles) -> Singles:
    correction: Singles = (stacked(terms) @ coefficients[:, None])[..., 0]
    return correction


def _relative_error(errors: Singles, ceiling: Singles, grid: Grid) -> Singles:
    """How much larger each site's errors are than the fleet's, on a scale of about one."""
    missed = np.nansum(np.abs(errors), axis=(1, 2)) / grid.per_hour
    possible = (ceiling * ~np.isnan(errors)).sum(axis=(1, 2)) / grid.per_hour
    usual = (missed.sum() + 0.1) / (possible.sum() + 1)
    relative: Singles = 4 * np.log((missed + 100 * usual) / (possible + 100) / usual)
    return relative
