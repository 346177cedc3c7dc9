"""A simulated 2.5 MW offshore turbine, which stands in for the paper's FINO 1 wind speeds."""

import numpy as np
from scipy.signal import lfilter

from fairwatt.rules.arrays import Floats
from fairwatt_app.research.simulator.physics import power_curve, wind_speed
from fairwatt_services.bidding.history import CAPACITY_WH, ENERGY_WH, FORECAST_WH, METERED_BY, START

CAPACITY_KW = 2500
MEAN_SPEED_M_S = 10
HOURLY_CORRELATION = 0.97


def with_turbine(record: Floats, *, hours: float, seed: int) -> Floats:
    """A copy of the record with output, and a forecast from the last wind that each gate knows.

    The weather is a first-order autoregression, and has nothing to do with the prices.
    """
    memory = HOURLY_CORRELATION**hours
    shocks = np.random.default_rng(seed).standard_normal(len(record[START]))
    shocks[1:] *= np.sqrt(1 - memory**2)
    weather = lfilter([1], [1, -memory], shocks)
    known = record[START].searchsorted(record[METERED_BY], "right") - 1
    expected = np.where(known >= 0, weather[known] * memory ** (np.arange(len(known)) - known), 0)
    record, capacity_wh = record.copy(), CAPACITY_KW * 1000 * hours
    record[CAPACITY_WH] = capacity_wh
    for row, signal in ((FORECAST_WH, expected), (ENERGY_WH, weather)):
        record[row] = np.rint(capacity_wh * power_curve(wind_speed(signal, MEAN_SPEED_M_S)))
    return record
