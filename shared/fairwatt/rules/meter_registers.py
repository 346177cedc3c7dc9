"""Turns the values of a meter's register, which is a running total, into the energy of each period.

Files and live meters share this rule. A file gives it a meter's whole series, and the metering service the values
from one period before a period to one period after it.
"""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Bools, Ints

DAY_SECONDS = 86_400
MAX_REGISTER_KWH = 1e12
_LONGEST_DIP = 12  # In values. A drop to zero may last for any number.
_LONGEST_DAILY_DROP_SECONDS = 4 * 3600
_SMALLEST_ROLLOVER_WH = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Meter:
    """`most_wh` is the most that it can count in a period of `step` seconds. A `daily` one starts from zero each day.

    `tick_wh` is for a logger that writes only changes. After a silence, a rise of up to this much has just happened.
    """

    step: int
    most_wh: float
    daily: bool = False
    tick_wh: float = 0


@dataclass(frozen=True)
class Differences:
    """An entry for each period that was asked for. `first` and `last` are the places of the values that bound it.

    A period `is_bounded` if there are values on both sides of it, and `is_known` if they give its energy.
    """

    energy_wh: Ints
    is_known: Bools
    is_bounded: Bools
    estimated: Bools
    first: Ints
    last: Ints


def difference(*, at: Ints, value_wh: Ints, starts: Ints, meter: Meter) -> Differences:
    """The energy of the periods that begin at `starts`, from values at the strictly ascending instants `at`.

    >>> found = difference(at=np.array([0, 1800, 3600, 7200]), value_wh=np.array([7000, 7400, 7500, 7900]),
    ...                    starts=np.array([0, 1800, 3600]), meter=Meter(step=1800, most_wh=1000))
    >>> found.energy_wh[found.is_known]
    array([400, 100])
    """
    kept = np.flatnonzero(believable(at=at, value_wh=value_wh, meter=meter))
    is_bounded = (at[0] <= starts) & (starts + meter.step <= at[-1])
    if len(kept) < 2:
        zeros, never = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.bool_)
        return Differences(zeros, never, is_bounded, never, zeros, zeros)
    steps = _Steps(at[kept], value_wh[kept], meter)
    start, end = steps.edges(starts), steps.edges(starts + meter.step)
    is_known = start.is_known & end.is_known & (steps.breaks[end.after] == steps.breaks[start.before])
    energy_wh = np.where(is_known, end.total_wh - start.total_wh, 0)
    estimated = is_known & (start.is_rough | end.is_rough)
    return Differences(energy_wh, is_known, is_bounded, estimated, kept[start.before], kept[end.after])


def believable(*, at: Ints, value_wh: Ints, meter: Meter) -> Bools:
    """False for the values of a register that has dropped, to zero or not, and then carries on where it was."""
    kept = ~_false_zeros(at, value_wh, meter)
    places = np.flatnonzero(kept)
    values = value_wh[places]
    for fall in np.flatnonzero(values[1:] < values[:-1]).tolist():
        level, *later = values[fall : fall + _LONGEST_DIP + 2].tolist()
        length = next((count for count, value in enumerate(later) if value >= level), 0)
        jumps_back = length and 2 * (later[length] - later[length - 1]) >= level - later[0]
        if jumps_back and not (meter.daily and 2 * later[0] <= level):
            kept[places[fall + 1 : fall + 1 + length]] = False
    return kept


def _false_zeros(at: Ints, value_wh: Ints, meter: Meter) -> Bools:
    """A register is truly at zero only if it then counts up from there."""
    places, is_zero, count = np.arange(len(at)), value_wh == 0, len(at)
    before = np.maximum.accumulate(np.where(is_zero, 0, places))
    after = np.minimum.accumulate(np.where(is_zero, count - 1, places)[::-1])[::-1]
    recovers = (value_wh[before] > 0) & (value_wh[after] >= value_wh[before])
    if meter.daily:
        is_false: Bools = recovers & (at[after] - at[before] <= _LONGEST_DAILY_DROP_SECONDS)
    else:
        is_false = recovers | (value_wh[after] == 0) | (value_wh[after] > meter.most_wh)
    return is_false & (value_wh <= 0)


@dataclass(frozen=True)
class _Edges:
    """The energy counted up to each of some instants, and the places of the values before and after it."""

    total_wh: Ints
    is_known: Bools
    is_rough: Bools
    before: Ints
    after: Ints


class _Steps:
    """The energy from each value to the next. A break is a step whose energy nobody can know."""

    def __init__(self, at: Ints, value_wh: Ints, meter: Meter) -> None:
        self._at, self._meter = at, meter
        energy_wh = _step_energies(np.diff(at), value_wh, meter)
        self.breaks = np.append(0, np.cumsum(energy_wh < 0))
        self._total_wh = np.append(0, np.cumsum(np.maximum(energy_wh, 0)))

    def edges(self, instants: Ints) -> _Edges:
        """An instant between two values is interpolated if both are near it, or if the register stood still."""
        at, step = self._at, self._meter.step
        before = np.maximum(np.searchsorted(at, instants, "right") - 1, 0)
        after = np.minimum(np.searchsorted(at, instants, "left"), len(at) - 1)
        since, until = instants - at[before], at[after] - instants
        seconds, rise_wh = since + until, self._total_wh[after] - self._total_wh[before]
        is_near = (np.maximum(since, until) < step) & (seconds <= 1.5 * step)
        stood_still = ~is_near & (rise_wh <= self._meter.tick_wh) & (seconds < DAY_SECONDS)
        share = np.where(stood_still, 0, since / np.maximum(seconds, 1))
        total_wh = self._total_wh[before] + np.rint(rise_wh * share).astype(np.int64)
        is_rough = is_near & (3 * np.minimum(since, until) > step) & (rise_wh > self._meter.tick_wh)
        return _Edges(total_wh, (since >= 0) & (until >= 0) & (is_near | stood_still), is_rough, before, after)


def _step_energies(seconds: Ints, value_wh: Ints, meter: Meter) -> Ints:
    """It is negative where the register fell or jumped, as it does when the meter is replaced."""
    old, new = value_wh[:-1], value_wh[1:]
    if meter.daily:
        # A counter that was still rising when it was set to zero took the rest of its day with it.
        was_rising = np.append(False, np.diff(old) > meter.tick_wh)
        is_sure = np.where(seconds <= 1.5 * meter.step, ~was_rising, meter.tick_wh > 0)
        after_fall = np.where((2 * new <= old) & ((new > 0) | is_sure), new, -1)
    else:
        full = (10 ** np.ceil(np.log10(old + 1))).astype(np.int64)
        rolls_over = (full >= _SMALLEST_ROLLOVER_WH) & (100 * (full - old + new) <= full)
        after_fall = np.where(rolls_over, full - old + new, -1)
    energy_wh = np.where(new >= old, new - old, after_fall)
    return np.where(energy_wh <= meter.most_wh * np.maximum(seconds / meter.step, 1), energy_wh, -1)
