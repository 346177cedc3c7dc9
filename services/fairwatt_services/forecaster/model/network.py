"""A small neural network that moves each quantile, trained on the pinball loss with Adam."""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Ints, Singles
from fairwatt_services.forecaster.model.spread import LEVELS

WIDTH = 48
BATCH = 256
MOST_STEPS = 3500
RATE = 0.004
DECAY = 0.2
WARM_UP_STEPS = 50
NOISE = 0.25  # It is added to the hints.
ANONYMOUS = 0.1  # The share of examples that are shown without their member.
_LEVELS = LEVELS.astype(np.float32)


@dataclass(frozen=True)
class Examples:
    """An outcome should be above `quantiles` + `scale` x the network's answer as often as each level says."""

    hints: Singles
    member: Ints
    quantiles: Singles
    scale: Singles
    outcome: Singles


class Network:
    """Two hidden layers. Each member that it trains on has its own biases, and member 0 stands for all others.

    It answers zero until it is trained, so a few examples change little.
    """

    def __init__(self, examples: Examples, *, epochs: int, seed: int) -> None:
        chance = np.random.default_rng(seed)
        hints = examples.hints.shape[1]
        members = int(examples.member.max(initial=0)) + 1
        drawn = [chance.normal(0, shape[0] ** -0.5, shape) for shape in ((hints, WIDTH), (WIDTH, WIDTH))]
        zeros = [np.zeros((WIDTH, len(LEVELS))), np.zeros(WIDTH), np.zeros(WIDTH), np.zeros(len(LEVELS))]
        own = np.vstack([np.zeros(WIDTH), chance.normal(0, 0.5, (members - 1, WIDTH))])
        self._weights = [np.asarray(each, np.float32) for each in (*drawn, *zeros, own)]
        self._train(examples, epochs, chance)

    def answer(self, hints: Singles, member: Ints) -> Singles:
        return self._layers(hints, member)[-1]

    def _layers(self, hints: Singles, member: Ints) -> tuple[Singles, Singles, Singles]:
        into_first, into_second, into_last, first_bias, second_bias, last_bias, own_bias = self._weights
        first = np.maximum(hints @ into_first + first_bias + own_bias[member], 0)
        second = np.maximum(first @ into_second + second_bias, 0)
        return first, second, second @ into_last + last_bias

    def _train(self, examples: Examples, epochs: int, chance: np.random.Generator) -> None:
        count = len(examples.outcome)
        order = np.concatenate([chance.permutation(count) for _ in range(epochs)])
        batches = order[: min(len(order) // BATCH, MOST_STEPS) * BATCH].reshape(-1, BATCH)
        means, squares = ([np.zeros_like(each) for each in self._weights] for _ in range(2))
        for step, rows in enumerate(batches, 1):
            rate = RATE * min(step / WARM_UP_STEPS, 1) * (1 - step / len(batches))
            slopes = self._slopes(examples, rows, chance)
            for weights, slope, mean, square in zip(self._weights, slopes, means, squares, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                weights -= rate * (mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8) + DECAY * weights)

    def _slopes(self, examples: Examples, rows: Ints, chance: np.random.Generator) -> list[Singles]:
        """The gradient of one batch's loss, in the order of the weights."""
        hints = examples.hints[rows] + NOISE * chance.standard_normal((BATCH, examples.hints.shape[1]), np.float32)
        member = examples.member[rows] * (chance.random(BATCH) > ANONYMOUS)
        scale = examples.scale[rows, None]
        first, second, answer = self._layers(hints, member)
        is_above = examples.quantiles[rows] + scale * answer > examples.outcome[rows, None]
        at_last = (is_above - _LEVELS) * (scale / BATCH)
        at_second = (at_last @ self._weights[2].T) * (second > 0)
        at_first = (at_second @ self._weights[1].T) * (first > 0)
        own = (member == np.arange(len(self._weights[-1]))[:, None]).astype(np.float32) @ at_first
        biases = (at.sum(axis=0) for at in (at_first, at_second, at_last))
        return [hints.T @ at_first, first.T @ at_second, second.T @ at_last, *biases, own]
