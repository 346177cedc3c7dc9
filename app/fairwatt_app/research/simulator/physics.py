"""From weather to output. Output is a share of capacity, from 0 to 1."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, Quantity

LATITUDE = np.radians(50)
DAY_SECONDS = 86_400
_SPEED_SPREAD = 0.27


def hub_speed_m_s(*, speed_km_h: Quantity, hub_height_m: Quantity) -> Floats:
    """The wind at the hub from the wind at 10 m: w x 10/36 x (height / 10)^0.2. Robu et al., section 4.1.

    >>> hub_speed_m_s(speed_km_h=np.array([36.0]), hub_height_m=320)
    array([20.])
    """
    speed: Floats = np.multiply(speed_km_h, 10 / 36 * np.divide(hub_height_m, 10) ** 0.2)
    return speed


def power_curve(speed_m_s: Floats, *, alpha: float = 0.625, beta: float = 9.7) -> Floats:
    """1 / (1 + exp(alpha x (beta - wind at the hub))), with no storm cut-out. Robu et al., eq. 7.

    >>> power_curve(np.array([9.7]))
    array([0.5])
    """
    output: Floats = 1 / (1 + np.exp(alpha * (beta - speed_m_s)))
    return output


def wind_speed(weather: Floats, mean_speed: Quantity) -> Floats:
    """Turns a standard normal signal into speeds with this mean, distributed nearly as a Weibull of shape 2."""
    speed: Floats = np.maximum(1 + _SPEED_SPREAD * weather, 0) ** 2 * (mean_speed / (1 + _SPEED_SPREAD**2))
    return speed


def cloud_factor(weather: Floats) -> Floats:
    """Turns a standard normal signal into the share of clear-sky output that the clouds let through."""
    share: Floats = 0.15 + 0.85 / (1 + np.exp(-0.5 - 1.6 * weather))
    return share


def clear_sky(instants: Ints, timezone: str) -> Floats:
    """A panel's output under no cloud at 50 degrees north, where noon is 12:00 standard time. Zero at night."""
    winter_and_summer = (datetime(2025, month, 1, tzinfo=ZoneInfo(timezone)).utcoffset() for month in (1, 7))
    days = (instants + min(offset.total_seconds() for offset in winter_and_summer if offset is not None)) / DAY_SECONDS
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365.2422)
    height = np.sin(LATITUDE) * np.sin(declination) - np.cos(LATITUDE) * np.cos(declination) * np.cos(2 * np.pi * days)
    output: Floats = 0.95 * np.maximum(height, 0)
    return output
