"""Forecasts the costs of a surplus and of a shortfall, by ridge regression."""

from typing import Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import FloatColumn
from fairwatt.rules.arrays import Floats, Ints
from fairwatt_services.bidding.exact import snap, solve
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.signals import Scale, cost_inputs, examples

SPIKE_SHARE = 0.01  # The largest costs are capped, so that one spike does not steer the next year's offers.
PENALTY_DAYS = 1.0  # Weights shrink as if this many days had shown inputs of size 1 to mean nothing.
DOUBT_DAYS = 7  # With this many days to learn from, half the forecast gap between the two costs is believed.


class CostModel(Model):
    scale: Scale
    cap_per_mwh: float
    belief: float
    weights: FloatColumn
    intercepts: FloatColumn

    @classmethod
    def fit(cls, history: History, *, fewest: int) -> Self | None:
        """None with fewer priced periods than that."""
        periods, latest = examples(history)
        if len(periods) < fewest:
            return None
        scale, costs = Scale.fit(history), history.costs[:, periods]
        sizes = np.sort(np.abs(costs).max(axis=0))
        cap = max(float(sizes[int(len(sizes) * (1 - SPIKE_SHARE))]), scale.unit_per_mwh)
        inputs = cost_inputs(scale.series(history), history, periods=periods, latest=latest)
        weights, intercepts = ridge(inputs, snap(np.clip(costs / cap, -1, 1)), PENALTY_DAYS * history.periods_per_day)
        belief = len(periods) / (len(periods) + DOUBT_DAYS * history.periods_per_day)
        return cls(scale=scale, cap_per_mwh=cap, belief=belief, weights=weights.ravel(), intercepts=intercepts)

    def predict(self, history: History, *, periods: Ints, latest: Ints) -> Floats:
        """Two rows, per MWh: E[spot - down] and E[up - spot]."""
        inputs = cost_inputs(self.scale.series(history), history, periods=periods, latest=latest)
        costs = (self.weights.reshape(2, -1) @ inputs + self.intercepts[:, None]) * self.cap_per_mwh
        middle = (costs[0] + costs[1]) / 2
        believed: Floats = middle + self.belief * (costs - middle)
        return believed


def ridge(inputs: Floats, targets: Floats, penalty: float) -> tuple[Floats, Floats]:
    """The weights and intercepts that minimise squared error + penalty x squared weights, for each target.

    Inputs and targets are snapped, with a column for each example.
    """
    count = inputs.shape[1]
    input_sums, target_sums = inputs.sum(axis=1), targets.sum(axis=1)
    scatter = inputs @ inputs.T - np.outer(input_sums, input_sums) / count
    shared = inputs @ targets.T - np.outer(input_sums, target_sums) / count
    weights = snap(solve(scatter + penalty * np.eye(len(inputs)), shared).T)
    return weights, target_sums / count - weights @ snap(input_sums / count)
