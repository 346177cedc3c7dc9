"""A perceptron with one hidden layer of six nodes, trained by back-propagation. Hamilton et al., III.D."""

from typing import Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import FloatColumn
from fairwatt.rules.arrays import Floats
from fairwatt_services.bidding.exact import snap

NODES = 6
STEPS, BATCH = 1000, 256  # Fixed, so that training takes as long on a year as on a week.
RATE, MOMENTUM, MEMORY = 0.03, 0.9, 0.99
PENALTY = 3.0


class Perceptron(Model):
    """Inputs are snapped, with a column for each example. Each layer's last weight is its bias."""

    weights: FloatColumn

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats) -> Self:
        """Least squares with weight decay, by Adam steps that shrink to nothing."""
        random = np.random.RandomState(0)  # Unlike the newer generators, its stream is frozen across releases.
        weights = random.uniform(-0.3, 0.3, NODES * (len(inputs) + 2) + 1)
        inputs, drift, size = _with_bias(inputs), np.zeros_like(weights), np.full_like(weights, 1e-3)
        for step, batch in enumerate(random.randint(len(targets), size=(STEPS, BATCH), dtype=np.int64)):
            slope = gradient(snap(weights), inputs[:, batch], targets[batch]) + PENALTY / len(targets) * weights
            drift += (1 - MOMENTUM) * (slope - drift)
            size += (1 - MEMORY) * (slope * slope - size)
            weights -= RATE * (1 - step / STEPS) * drift / np.sqrt(size)
        return cls(weights=snap(weights))

    def predict(self, inputs: Floats) -> Floats:
        return forward(self.weights, _with_bias(inputs))[1]


def forward(weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """The hidden nodes and the output. A node is x / sqrt(1 + x^2): unlike tanh, the same on every processor."""
    sums = weights[: -NODES - 1].reshape(NODES, -1) @ inputs
    hidden = snap(sums / np.sqrt(1 + sums * sums))
    return hidden, weights[-NODES - 1 : -1] @ hidden + weights[-1]


def gradient(weights: Floats, inputs: Floats, targets: Floats) -> Floats:
    """Of half the mean squared error, with respect to each weight."""
    hidden, output = forward(weights, inputs)
    error, flatness = snap(output - targets), 1 - hidden * hidden
    blame = snap(weights[-NODES - 1 : -1, None] * error * flatness * np.sqrt(flatness))
    sums: Floats = np.concatenate([(blame @ inputs.T).ravel(), hidden @ error, [error.sum()]])
    return sums / len(targets)


def _with_bias(inputs: Floats) -> Floats:
    return np.concatenate([inputs, np.ones((1, inputs.shape[1]))])
