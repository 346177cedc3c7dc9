"""The cooperative's output given its forecast: local quantile regression of Y on F. Hamilton et al., III.B.

Both are taken as shares of capacity, so what was learnt still holds after members join or leave.
"""

from typing import Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import FloatColumn
from fairwatt.rules.arrays import Floats, Ints, ratio
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.last_error import corrected, fit_slopes

PERCENTS = 100
LEVELS = np.arange(PERCENTS + 1) / PERCENTS
MOST_KNOTS, PERIODS_PER_KNOT, FEWEST_PERIODS = 24, 60, 8


class Outlook:
    """The predicted output of some periods, at every whole percent."""

    def __init__(self, percentiles_wh: Floats) -> None:
        self.percentiles_wh = percentiles_wh

    def quantile_wh(self, level: Floats | float) -> Floats:
        """At one level, or at one for each period."""
        periods, place = np.arange(len(self.percentiles_wh)), np.multiply(level, PERCENTS)
        below = np.minimum(place, PERCENTS - 1).astype(np.int64)
        low, high = self.percentiles_wh[periods, below], self.percentiles_wh[periods, below + 1]
        quantile: Floats = low + (high - low) * (place - below)
        return quantile


class OutputModel(Model):
    """At each knot, the percentiles of Y - F among the forecasts nearest to it; linear between knots.

    Those minimise each neighbourhood's pinball loss and cannot cross. A forecast of zero has percentiles
    of its own, since a solar night says nothing about dawn.
    """

    knots: FloatColumn
    errors: FloatColumn
    errors_at_zero: FloatColumn
    slopes: FloatColumn | None = None  # With these, the forecast is first corrected by the last error.

    @classmethod
    def fit(cls, history: History, *, fewest: int, use_last_error: bool = False) -> Self | None:
        """None with fewer metered periods than that."""
        usable = ~np.isnan(history.energy_wh) & (history.capacity_wh > 0)
        slopes = fit_slopes(history) if use_last_error else None
        forecast = _centre(history, np.flatnonzero(usable), slopes)
        error = history.energy_wh[usable] / history.capacity_wh[usable] - forecast
        is_zero = history.forecast_wh[usable] == 0
        if len(forecast) < fewest or np.count_nonzero(~is_zero) < FEWEST_PERIODS:
            return None
        local = _local_percentiles(forecast[~is_zero], error[~is_zero])
        errors = np.array(list(local.values()))
        at_zero = _percentiles(error[is_zero]) if np.count_nonzero(is_zero) >= FEWEST_PERIODS else errors[0]
        return cls(knots=np.array(list(local)), errors=errors.ravel(), errors_at_zero=at_zero, slopes=slopes)

    def predict(self, history: History, periods: Ints) -> Outlook:
        """Every quantile lies between zero and capacity."""
        capacity_wh, forecast = history.capacity_wh[periods], _centre(history, periods, self.slopes)
        errors, last = self.errors.reshape(len(self.knots), -1), len(self.knots) - 1
        below = np.maximum(self.knots.searchsorted(forecast, "right") - 1, 0)
        above = np.minimum(below + 1, last)
        part = np.maximum(ratio(forecast - self.knots[below], self.knots[above] - self.knots[below]), 0)
        error = errors[below] + (errors[above] - errors[below]) * part[:, None]
        error[history.forecast_wh[periods] == 0] = self.errors_at_zero
        return Outlook(np.minimum(np.maximum(forecast[:, None] + error, 0), 1) * capacity_wh[:, None])


def _centre(history: History, periods: Ints, slopes: Floats | None) -> Floats:
    if slopes is None:
        return ratio(history.forecast_wh[periods], history.capacity_wh[periods])
    return corrected(history, periods, slopes)


def _local_percentiles(forecast: Floats, error: Floats) -> dict[float, Floats]:
    """By ascending knot. Neighbourhoods overlap by half, and never split equal forecasts."""
    order = np.argsort(forecast)
    forecast, error = forecast[order], error[order]
    knots = min(max(len(forecast) // PERIODS_PER_KNOT - 1, 1), MOST_KNOTS)
    edges = forecast[np.arange(knots + 2) * (len(forecast) - 1) // (knots + 1)]
    spans = zip(forecast.searchsorted(edges[:-2], "left"), forecast.searchsorted(edges[2:], "right"), strict=True)
    return {float(forecast[(start + end) // 2]): _percentiles(error[start:end]) for start, end in spans}


def _percentiles(values: Floats) -> Floats:
    return np.sort(values)[np.minimum(LEVELS * len(values), len(values) - 1).astype(np.int64)]
