"""The shapes by which a running total shows in one series of values.

True readings can rise for a morning, or stay at full power for days. So each shape asks for more than that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fairwatt.files.times.zones import DAY, HOUR
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.inputs import READING_LIMIT

FEWEST_RISES, SURE_RISES = 3, 6
_CREEP_PER_HOUR = 0.01  # A register passes a hundred times its hourly rise within weeks of being fitted.


@dataclass(frozen=True)
class Sighting:
    """What was seen, in words that follow 'they'. A sighting that is not sure only warns."""

    words: str
    is_sure: bool = True


@dataclass(frozen=True)
class Run:
    """Values in order of time."""

    at: Ints
    kwh: Floats

    @cached_property
    def steps(self) -> Floats:
        return np.diff(self.kwh)

    @cached_property
    def rises(self) -> Ints:
        return np.flatnonzero(self.steps > 0)

    @property
    def rising_seconds(self) -> int:
        return int(self.at[self.rises[-1] + 1] - self.at[self.rises[0]]) if len(self.rises) else 0

    @property
    def is_straight(self) -> bool:
        """Equal steps are the mark of a made-up series rather than of any meter."""
        steps = self.steps[self.steps >= 0]
        return bool(np.ptp(steps) <= 1e-6 * steps.max())

    def climbs(self) -> Iterator["Run"]:
        """The stretches between falls."""
        edges = [0, *(np.flatnonzero(self.steps < 0) + 1).tolist(), len(self.at)]
        return (Run(self.at[start:end], self.kwh[start:end]) for start, end in pairwise(edges))


def running_total_in(run: Run, *, capacity_kw: float, is_titled: bool) -> Sighting | None:
    """`capacity_kw` is NaN if it is not known. `is_titled` says that the column's title hints at a total."""
    if run.kwh.min() < 0:
        return None
    full_kwh = capacity_kw * float(np.median(np.diff(run.at))) / HOUR
    filled = Run(run.at[run.kwh > 0], run.kwh[run.kwh > 0])
    found = [_lifetime(filled, full_kwh), _daily(run, full_kwh, is_titled=is_titled), _one_day(run, full_kwh)]
    return max(filter(None, found), key=lambda sighting: sighting.is_sure, default=None)


def _lifetime(run: Run, full_kwh: float) -> Sighting | None:
    """A register falls only when it rolls over or is replaced, or by a rare slip of its logger."""
    falls = np.flatnonzero(run.steps < 0)
    slips = (2 * run.kwh[falls + 1] > run.kwh[falls]).sum()
    if len(run.rises) < FEWEST_RISES or 50 * slips > len(run.rises) or len(falls) > 2 + len(run.rises) // 50:
        return None
    climb = max(run.climbs(), key=lambda climb: len(climb.rises))
    if len(climb.rises) < 2:
        return None
    words = f"climb from {climb.kwh[0]:,.10g} to {climb.kwh[-1]:,.10g} kWh without ever falling"
    if _outgrows(climb, full_kwh):
        return Sighting(f"{words}, past what the member's capacity allows")
    fits = bool(climb.kwh[-1] <= READING_LIMIT * full_kwh)
    if len(climb.rises) >= 16 and climb.rising_seconds >= (2 * DAY if fits else 1.25 * DAY):
        return Sighting(words, is_sure=not climb.is_straight or _creeps(climb))
    if not fits and _creeps(climb) and len(climb.rises) >= FEWEST_RISES:
        is_sure = len(run.rises) >= SURE_RISES
        return Sighting(words, is_sure) if is_sure or climb.is_straight or len(falls) else None
    return None


def _creeps(climb: Run) -> bool:
    hours = np.maximum(np.diff(climb.at) / HOUR, 0.25)
    return bool((climb.steps <= _CREEP_PER_HOUR * hours * climb.kwh[0]).all())


def _outgrows(climb: Run, full_kwh: float) -> bool:
    """Whether several values are too large for one period, although no step is."""
    limit_kwh = READING_LIMIT * full_kwh
    periods = np.maximum(np.diff(climb.at) / np.median(np.diff(climb.at)), 1)
    return bool((climb.kwh > limit_kwh).sum() >= 2 and (climb.steps <= limit_kwh * periods).all())


def _daily(run: Run, full_kwh: float, *, is_titled: bool) -> Sighting | None:
    """A daily counter falls nearly to zero once a day, and otherwise hardly ever."""
    run = _without_drops(run)
    falls = np.flatnonzero(run.steps < 0)
    resets = falls[4 * run.kwh[falls + 1] <= run.kwh[falls]]
    days = (run.at[-1] - run.at[0]) / DAY
    if 10 * (len(falls) - len(resets)) > len(resets) or len(resets) > 1.1 * days + 1:
        return None
    climbs = [climb for climb in run.climbs() if len(climb.rises) >= FEWEST_RISES]
    words = "climb through each day without falling, and then start again"
    if climbs and (is_titled or any(_outgrows(climb, full_kwh) for climb in climbs)):
        return Sighting(words if len(resets) else "climb without ever falling")
    whole = [climb for climb in climbs if _lasts_a_day(climb)]
    ends = np.array([climb.at[-1] for climb in whole[:-1]] if len(whole) > 2 else run.at[resets])
    is_regular = (np.abs((np.diff(ends) + DAY / 2) % DAY - DAY / 2) <= 3 * HOUR).sum() >= 0.8 * (len(ends) - 1)
    if len(whole) < max(2, days / 2) or not is_regular:
        return None
    return Sighting(words, is_sure=not all(climb.is_straight for climb in whole))


def _without_drops(run: Run) -> Run:
    """Leaves out the zeros after which a counter soon carries on."""
    filled = np.flatnonzero(run.kwh > 0)
    resumes = (np.diff(filled) > 1) & (np.diff(run.kwh[filled]) >= 0) & (np.diff(run.at[filled]) <= 3 * HOUR)
    kept = np.ones(len(run.at), np.bool_)
    for place in np.flatnonzero(resumes).tolist():
        kept[filled[place] + 1 : filled[place + 1]] = False
    return Run(run.at[kept], run.kwh[kept])


def _lasts_a_day(climb: Run) -> bool:
    """Its output goes on for longer than any morning, and it is over within a day."""
    producing = climb.at[climb.kwh > 0]
    return len(climb.rises) >= 4 and 10 * HOUR <= producing[-1] - producing[0] <= DAY + HOUR


def _one_day(run: Run, full_kwh: float) -> Sighting | None:
    """One day of a solar counter: zero, a rise that swells and fades, and then a value that holds all evening."""
    if len(run.rises) < SURE_RISES or (run.steps < 0).any() or not 18 * HOUR <= run.at[-1] - run.at[0] <= DAY + HOUR:
        return None
    first, last, largest = run.rises[0], run.rises[-1], run.steps.max()
    has_nights = min(run.at[first] - run.at[0], run.at[-1] - run.at[last + 1]) >= 2 * HOUR and run.kwh[0] == 0
    fades = max(run.steps[first], run.steps[last]) <= largest / 2 and run.rising_seconds >= 6 * HOUR
    if not (has_nights and fades) or 0.9 * full_kwh <= run.kwh[-1] <= 1.02 * full_kwh:
        return None
    return Sighting(f"climb through the day to {run.kwh[-1]:,.10g} kWh, and stay exactly there all evening")
