"""The inputs of the price models, each between -2 and 2 and made only from prices known at the period's gate."""

from typing import Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import FloatColumn
from fairwatt.rules.arrays import Floats, Ints
from fairwatt_services.bidding.exact import snap, squash
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.market import system_state

PROFILE_DAYS = np.array([0, 1, 7, 28])
FADE_HOURS = 6
STEPS_PER_HOUR = 12

_ANGLES = np.arange(24 * STEPS_PER_HOUR) * (2 * np.pi / (24 * STEPS_PER_HOUR))
_WAVES = snap(np.array([wave(_ANGLES * cycles) for cycles in range(1, 5) for wave in (np.sin, np.cos)]))


class Scale(Model):
    """Puts any market's prices, in any currency, on one footing."""

    unit_per_mwh: float
    spot_per_mwh: float
    means: FloatColumn

    @classmethod
    def fit(cls, history: History) -> Self:
        known = history.is_priced
        sizes = np.abs(history.costs[:, known]).max(axis=0)
        unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        spot = float(np.median(np.asarray(history.prices.spot)[known]))
        series = cls(unit_per_mwh=unit, spot_per_mwh=spot, means=np.zeros(4)).series(history)
        means = series.sum(axis=1) / np.count_nonzero(known)
        return cls(unit_per_mwh=unit, spot_per_mwh=spot, means=means)

    def series(self, history: History) -> Floats:
        """Four rows: both costs, the spot price and the state. Each is less its mean, and 0 where unknown."""
        series = np.empty((4, len(history)))
        series[:2], series[2] = history.costs, (history.prices.spot - self.spot_per_mwh) / 2
        series[:3], series[3] = squash(series[:3] / self.unit_per_mwh), system_state(history.costs)
        series -= self.means[:, None]
        series[:, ~history.is_priced] = 0
        return snap(series)


def time_of_day(history: History, periods: Ints) -> Floats:
    """Sines and cosines of one to four cycles a local day; a row each."""
    return _WAVES[:, np.rint(history.local_hour[periods] * STEPS_PER_HOUR).astype(np.int64)]


def perceptron_inputs(series: Floats, history: History, *, periods: Ints, latest: Ints) -> Floats:
    """The period of the day, and the latest state and prices. Hamilton et al., III.D."""
    return np.concatenate([series[:, latest], time_of_day(history, periods)])


def cost_inputs(series: Floats, history: History, *, periods: Ints, latest: Ints) -> Floats:
    """The time of day, and each series lately and at this time on earlier days.

    The same profile at the latest known time of day tells what is unusual about the latest prices.
    Both matter less the further ahead the period is.
    """
    day = history.periods_per_day
    lead = periods - latest
    fade = 1 / (1 + lead * (24 / day / FADE_HOURS))
    same_time = periods + -lead // day * day
    profiles = _daily_means(series, day, np.concatenate([same_time, latest - day]))
    ahead, behind = profiles[:, : len(periods)], profiles[:, len(periods) :]
    recent = _recent_means(series, day, latest)
    return snap(np.concatenate([recent * fade, behind * fade, ahead, time_of_day(history, periods)]))


def _recent_means(series: Floats, day: int, latest: Ints) -> Floats:
    """Over the latest period, the half-hour before it, the three hours before that, and the rest of a day."""
    half_hour = max(day // 48, 1)
    back = np.array([0, 1, 1 + half_hour, 1 + half_hour + day // 8, day])[:, None]
    sums = np.zeros((len(series), series.shape[1] + 1))
    series.cumsum(axis=1, out=sums[:, 1:])
    edges = sums[:, np.maximum(latest + 1 - back, 0)]
    means: Floats = (edges[:, :-1] - edges[:, 1:]) / (back[1:] - back[:-1])
    return means.reshape(-1, len(latest))


def _daily_means(series: Floats, day: int, last: Ints) -> Floats:
    """At one time of day, over the 1, 7 and 28 days that end with each `last`."""
    days = series.shape[1] // day + 2
    padded = np.zeros((len(series), days * day))
    padded[:, day : day + series.shape[1]] = series
    sums = padded.reshape(-1, days, day).cumsum(axis=1).reshape(len(series), -1)
    edges = sums[:, np.maximum(last + day - day * PROFILE_DAYS[:, None], 0)]
    means: Floats = (edges[:, :1] - edges[:, 1:]) / PROFILE_DAYS[1:, None]
    return means.reshape(-1, len(last))


def examples(history: History) -> tuple[Ints, Ints]:
    """The periods that a price model can learn from, and the latest priced period at each one's gate."""
    periods = np.flatnonzero(history.is_priced)
    latest = history.latest_priced(periods)
    return periods[latest >= 0], latest[latest >= 0]
