"""Stopping plants when the day-ahead price is below the limit that their part of the offer carries.

The two go together. An offer that lapses while its plants run is spilled at the imbalance price, and plants that stop
while their offer stands must buy it back.
"""

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Quantity, ratio
from fairwatt.rules.inputs import Flag
from fairwatt.settings.curtailment import CurtailmentSettings


def can_stop(settings: CurtailmentSettings, *, is_marked: Bools, produces: Bools) -> Bools:
    return produces & (is_marked | (settings.plants == "all"))


def is_below_limit(settings: CurtailmentSettings, day_ahead_per_mwh: float | None) -> bool:
    """An offer clears at its limit, and an unknown price stops nothing.

    >>> [is_below_limit(CurtailmentSettings(), price) for price in (-0.01, 0, None)]
    [True, False, False]
    """
    return day_ahead_per_mwh is not None and day_ahead_per_mwh < settings.limit_per_mwh


def limited_share(*, forecast_wh: Ints, capacity_wh: Floats, stops: Bools) -> float:
    """The part of the producers' offer that carries the limit: by forecast, or by capacity if all forecasts are zero.

    >>> limited_share(forecast_wh=np.array([30, 10]), capacity_wh=np.array([50.0, 50]), stops=np.array([True, False]))
    0.75
    """
    size_wh = forecast_wh if forecast_wh.any() else np.rint(capacity_wh).astype(np.int64)
    return float(ratio(size_wh[stops].sum(), size_wh.sum()))


def is_curtailed(flags: Quantity) -> Bools:
    curtailed: Bools = np.bitwise_and(flags, int(Flag.CURTAILED)) > 0
    return curtailed


def estimating_groups(group: Ints, flags: Ints) -> Ints:
    """A missing reading is estimated from the members of its group that ran, or from those that stopped as it did."""
    return 2 * group + is_curtailed(flags)
