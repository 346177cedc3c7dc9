"""Predicts the system's state, and calls it neutral unless acting on it paid in training. Hamilton et al., IV.B."""

from typing import Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.rules.arrays import Floats, Ints
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.market import (
    LONG_LEVEL,
    NEUTRAL_LEVEL,
    SHORT_LEVEL,
    imbalance_cost_micros,
    system_state,
)
from fairwatt_services.bidding.output import OutputModel
from fairwatt_services.bidding.perceptron import Perceptron
from fairwatt_services.bidding.signals import Scale, examples, perceptron_inputs

THRESHOLDS = [tenths / 10 for tenths in range(10, 0, -1)]


class SwitchingModel(Model):
    scale: Scale
    perceptron: Perceptron
    long_above: float
    short_below: float

    @classmethod
    def fit(cls, history: History, output: OutputModel, *, fewest: int) -> Self | None:
        """None with fewer periods than that both priced and metered."""
        periods, latest = examples(history)
        is_metered = ~np.isnan(history.energy_wh[periods])
        periods, latest = periods[is_metered], latest[is_metered]
        if len(periods) < fewest:
            return None
        scale = Scale.fit(history)
        inputs = perceptron_inputs(scale.series(history), history, periods=periods, latest=latest)
        perceptron = Perceptron.fit(inputs, system_state(history.costs[:, periods]))
        signal, (short, neutral, long) = perceptron.predict(inputs), _costs_of_levels(history, output, periods)
        return cls(
            scale=scale,
            perceptron=perceptron,
            long_above=best_threshold(signal, saving=neutral - long),
            short_below=-best_threshold(-signal, saving=neutral - short),
        )

    def signal(self, history: History, *, periods: Ints, latest: Ints) -> Floats:
        """From about -1, surely short, to about 1, surely long."""
        series = self.scale.series(history)
        return self.perceptron.predict(perceptron_inputs(series, history, periods=periods, latest=latest))

    def state(self, signal: Floats) -> Floats:
        return np.where(signal > self.long_above, 1.0, np.where(signal < self.short_below, -1.0, 0.0))


def best_threshold(signal: Floats, *, saving: Floats) -> float:
    """Of 0.1, 0.2 ... 1, the one above which the savings add up to most; the highest if several do.

    >>> best_threshold(np.array([0.15, 0.35, 0.8]), saving=np.array([-5.0, 2, 1]))
    0.3
    """
    return max(THRESHOLDS, key=lambda threshold: float(saving[signal > threshold].sum()))


def _costs_of_levels(history: History, output: OutputModel, periods: Ints) -> list[Floats]:
    outlook, costs, energy_wh = output.predict(history, periods), history.costs[:, periods], history.energy_wh[periods]
    return [
        imbalance_cost_micros(costs, offer_wh=outlook.quantile_wh(level), energy_wh=energy_wh)
        for level in (SHORT_LEVEL, NEUTRAL_LEVEL, LONG_LEVEL)
    ]
