"""Day-ahead prices, and two imbalance prices that follow the state of the system."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt_app.research.simulator.noise import Noise
from fairwatt_app.research.simulator.physics import clear_sky, cloud_factor
from fairwatt_app.research.simulator.weather import Weather

NEUTRAL_WIDTH = 0.07


def market_prices(noise: Noise, instants: Ints, timezone: str) -> tuple[Floats, Floats, Floats]:
    """Day-ahead, up and down, per MWh. A surplus is paid less while the system is long; a shortfall costs more while
    it is short. Wind that nobody foresaw makes it long, and peak demand makes it short."""
    wind, sun, peak = Weather(noise, "wind", instants), Weather(noise, "sun", instants), _peak(instants, timezone)
    sunshine = clear_sky(instants, timezone) * cloud_factor(sun.national_outlook()[:, 0])
    drift = noise.signal("price", instants, {4300: 0.6, 240: 0.3, 60: 0.1})[:, 0]
    day_ahead = np.round(80 + 45 * peak - 85 * sunshine - 18 * wind.national_outlook()[:, 0] + 10 * drift, 2)
    length = 0.92 * noise.signal("system", instants, {600: 0.4, 150: 0.4, 45: 0.2})[:, 0]
    length += 0.4 * wind.national_miss()[:, 0] + 0.4 - 0.7 * peak
    spread = (12 + 18 * np.abs(length)) * np.exp(0.35 * noise.signal("spread", instants, {70: 1})[:, 0])
    up = day_ahead + np.where(length < -NEUTRAL_WIDTH, 1.3 * spread, 0)
    down = day_ahead - np.where(length > NEUTRAL_WIDTH, spread, 0)
    return day_ahead, up.round(2), down.round(2)


def _peak(instants: Ints, timezone: str) -> Floats:
    """Demand by the local clock: about 0 at night, 0.6 in the morning and 1 in the evening."""
    times = (datetime.fromtimestamp(instant, ZoneInfo(timezone)) for instant in instants.tolist())
    hour = np.array([time.hour + time.minute / 60 for time in times])
    peak: Floats = 0.6 * np.exp(-(((hour - 8) / 2) ** 2)) + np.exp(-(((hour - 19) / 2.5) ** 2))
    return peak
