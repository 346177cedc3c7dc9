"""What remains of the latest known error, which a rolling gate can add to the forecast."""

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, ratio
from fairwatt.settings import Settings
from fairwatt_services.bidding.exact import snap
from fairwatt_services.bidding.history import History


def uses_last_error(settings: Settings) -> bool:
    return settings.bidding.use_last_error and settings.gate.minutes_before is not None


def fit_slopes(history: History) -> Floats:
    """For each age from one period to a day, the least-squares slope of Y - F on its value that many periods before.

    Each age has a slope of its own, since late readings leave the latest error older at some gates than at others.
    """
    errors = _errors(history)
    is_known, errors = ~np.isnan(errors), snap(np.nan_to_num(errors))
    ages = range(1, history.periods_per_day + 1)
    shared = [(errors[age:] * errors[:-age]).sum() for age in ages]
    return np.clip(ratio(shared, [(is_known[age:] * errors[:-age] ** 2).sum() for age in ages]), 0, 1)


def corrected(history: History, periods: Ints, slopes: Floats) -> Floats:
    """Each period's forecast plus what remains of the last error that its gate knew, as a share of capacity.

    A forecast of zero stays, since the evening's error says nothing about a solar night.
    """
    forecast = ratio(history.forecast_wh[periods], history.capacity_wh[periods])
    latest = history.latest_metered(periods)
    is_usable = (latest >= 0) & (periods - latest <= len(slopes)) & (forecast > 0)
    remains = slopes[np.minimum(periods - latest, len(slopes)) - 1] * _errors(history)[latest]
    return np.where(is_usable, np.clip(forecast + remains, 0, 1), forecast)


def _errors(history: History) -> Floats:
    return ratio(history.energy_wh - history.forecast_wh, history.capacity_wh)
