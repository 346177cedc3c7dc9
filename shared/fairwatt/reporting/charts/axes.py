"""Axes: where the ticks go and what they say."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from fairwatt.rules.arrays import Floats

Tick = tuple[float, str]

_HOUR, _DAY = 3600, 86_400
_MONTH = 31 * _DAY
_CLOCK_STEPS = (300, 900, 1800, _HOUR, 2 * _HOUR, 3 * _HOUR, 6 * _HOUR, 12 * _HOUR, _DAY, 2 * _DAY, 7 * _DAY, 14 * _DAY)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 1200)
_MOST_TIME_TICKS = 6  # What fits across a phone.


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[Tick]

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)

    def shares(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low)


def extent(values: Floats, *, zero: bool = False) -> tuple[float, float]:
    """The range of the finite values, widened if it would be empty."""
    finite = values[np.isfinite(values)]
    if zero or not finite.size:
        finite = np.append(finite, 0.0)
    low, high = float(finite.min()), float(finite.max())
    if high - low > 1e-9 * max(abs(low), abs(high), 1e-3):
        return low, high
    return (0.0, 1.0) if abs(low) < 1e-9 else (low - abs(low) / 10, high + abs(high) / 10)


def are_whole(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == np.rint(finite)).all())


def number_axis(low: float, high: float, *, widen: bool = True, whole: bool = False) -> Axis:
    """Ticks at multiples of 1, 2 or 5 times a power of ten; `widen` moves the ends out to ticks.

    `whole` is for what is counted, such as days or members, and puts no tick between two whole numbers.

    >>> [text for _, text in number_axis(-3000, 41000).ticks]
    ['-10k', '0', '10k', '20k', '30k', '40k', '50k']
    """
    rough = max((high - low) / 6, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    if widen:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    values = [index * step for index in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
    return Axis(low, high, [(value, _tick_text(value, step, max(abs(low), abs(high)))) for value in values])


def _tick_text(value: float, step: float, largest: float) -> str:
    if value == 0:
        return "0"
    units = [(size, letter) for size, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if largest >= max(size, 1e4)]
    size, letter = units[0] if units else (1.0, "")
    decimals = max(0, -math.floor(math.log10(step / size) + 1e-9))
    return f"{value / size:,.{decimals}f}{letter}"


def time_axis(low: float, high: float, zone: tzinfo) -> Axis:
    """Ticks at round local times between two instants in epoch seconds."""
    rough = (high - low) / _MOST_TIME_TICKS
    start = datetime.fromtimestamp(low, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    step = next((step for step in _CLOCK_STEPS if step > rough), None)
    ticks = _clock_ticks(start, high, step) if step else _month_ticks(start, high, rough)
    # A time that the spring change skips lands on a real one, whose label then wins.
    return Axis(low, high, [tick for tick in dict(ticks).items() if low <= tick[0] <= high])


def _clock_ticks(start: datetime, high: float, step: int) -> list[Tick]:
    count = int((high - start.timestamp() + _HOUR) // step) + 1
    times = [start + timedelta(seconds=step * index) for index in range(count)]
    return [(at.timestamp(), f"{at:%H:%M}" if at.hour or at.minute else f"{at.day} {at:%b}") for at in times]


def _month_ticks(start: datetime, high: float, rough: float) -> list[Tick]:
    step = next(months for months in _MONTH_STEPS if months * _MONTH > rough)
    months = range(0, 12 * (datetime.fromtimestamp(high, start.tzinfo).year - start.year + 1), step)
    times = [start.replace(year=start.year + month // 12, month=month % 12 + 1, day=1) for month in months]
    return [(at.timestamp(), f"{at:%b}" if at.month > 1 else f"{at:%Y}") for at in times]
