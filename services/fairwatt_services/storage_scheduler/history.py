"""What is kept of each settled period, and the errors and prices that are expected from it."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fairwatt.events.closed import OutputMetered
from fairwatt.events.storage import Offer
from fairwatt.rules.arrays import Floats, Ints, ratio
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.late_data import counts_as_well_metered
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.revisions import RevisedValues
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt.settings import Settings

SHELF, KEY = "past", "periods"
FORECAST, CAPACITY, ENERGY, PRICES, COLUMNS = 0, 1, 2, slice(3, 6), 6
DAY_MINUTES = 24 * 60
BEFORE_ANY_REVISION = -1
USUAL_PRICE_DELAY_DAYS = 3  # Older days are searched only if these lack a price. It affects only speed.


def record(state: State, metered: OutputMetered, offer: Offer, roster: Roster) -> None:
    shelf = state.shelf(SHELF, roster.day)
    rows = shelf.array(KEY)
    if rows is None:
        rows = np.full((len(roster.calendar.periods_of(roster.day)), COLUMNS), np.nan)
        state.retire(SHELF, before=roster.day - timedelta(days=_days_used(roster.settings)))
    index = _index_of(metered.period_start, roster.calendar)
    rows[index] = offer.forecast_wh, offer.capacity_wh, metered.energy_wh, *metered.prices.as_tuple()
    shelf.put(KEY, rows)


def _index_of(period: int, calendar: Calendar) -> int:
    """Counted from midnight, also on a first day that begins later."""
    return (period - calendar.start_of(calendar.day_of(period))) // calendar.step


def _path_days(settings: Settings) -> range:
    """How many days back each path lies."""
    lag = settings.history.lag_days
    return range(lag, lag + min(settings.history.days, settings.storage.paths))


def _days_used(settings: Settings) -> int:
    """A price may be missing for as long again, and metering may run a week behind."""
    return max(_path_days(settings).stop, 2 * settings.storage.price_days + settings.metering.deadline_minutes // 1440)


@lru_cache(maxsize=512)
def _slots(calendar: Calendar, day: date) -> Ints:
    return np.array(calendar.times_of_day(day), np.int64)


class Day(NamedTuple):
    """A day's relative errors and three prices, by local time. NaN is unknown."""

    errors: Floats
    prices: Floats

    @classmethod
    def of(cls, rows: Floats, floor: float) -> "Day":
        forecast_wh = rows[:, FORECAST]
        scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=rows[:, CAPACITY], floor=floor)
        errors = relative_errors(forecast_wh=forecast_wh, energy_wh=rows[:, ENERGY], scale_wh=scale_wh, metered=True)
        return cls(errors.astype(np.float64), rows[:, PRICES].copy())


class MeteredHistory:
    """What was metered up to and including the period `last`, whatever has arrived since.

    Periods are laid end to end by local time, and a `place` is an index into them. There are places up to the end of
    the second day after the roster's.
    """

    def __init__(self, days: Sequence[Day], first_day: date, roster: Roster, last: int) -> None:
        self._days, self._first_day, self.slots = days, first_day, len(days[0].errors)
        self._settings, self._calendar = roster.settings, roster.calendar
        self.last, self._last = last, int(self.places_from(last, 1)[0])
        to_come = np.full(((roster.day - first_day).days + 3 - len(days)) * self.slots, np.nan)
        errors = np.concatenate([*(day.errors for day in days), to_come])
        self._is_known = ~np.isnan(errors)
        self._errors = known = np.where(self._is_known, errors, 0)
        squares = float((known * known).sum())
        self._persistence = max(float((known[1:] * known[:-1]).sum()) / squares, 0) if squares else 0.0

    def places_from(self, period: int, count: int) -> Ints:
        day = self._calendar.day_of(period)
        slots = _slots(self._calendar, day)[_index_of(period, self._calendar) :][:count]
        if len(slots) < count:
            slots = np.concatenate([slots, np.arange(self.slots, self.slots + count - len(slots))])
        return (day - self._first_day).days * self.slots + slots

    def prices(self, places: Ints) -> Floats:
        """Rows of day-ahead, up and down prices: each the mean of its time of day over the last known days.

        A time of day with none takes the mean of the others. With none at all, the row is NaN.
        """
        wanted = self._settings.storage.price_days
        sums, days = _latest_sums(self._days[-wanted - USUAL_PRICE_DELAY_DAYS :], wanted)
        if days.min() == wanted:
            means = sums / wanted
        else:
            sums, days = _latest_sums(self._days, wanted)
            means, times = ratio(sums, days), np.count_nonzero(days, axis=0)
            means = np.where(days, means, np.where(times, ratio(means.sum(axis=0), times), np.nan))
        return means.take(places % self.slots, axis=0).T

    def error_paths(self, places: Ints) -> Floats:
        """The relative errors of the history's days at the same times, a row a day; one of zeros without any.

        Errors persist, so each path is bent to start from the last metered error, by a difference
        that fades at the errors' own rate.
        """
        days, errors = _path_days(self._settings), self._errors
        back = np.arange(days.start * self.slots, days.stop * self.slots, self.slots)[:, None]
        back = back[self._is_known.take(places[: self.slots] - back).any(axis=1)]
        if not len(back):
            return np.zeros((1, len(places)))
        then = errors.take(np.maximum(self._last - back, 0))
        surprise = errors[self._last] - then if self._is_known[self._last] else 0
        bent: Floats = errors.take(places - back) + surprise * self._persistence ** np.maximum(places - self._last, 1)
        return bent

    def expected_errors(self, periods: Sequence[int]) -> list[float]:
        """What is left of the last metered error in later periods."""
        error, step = self._errors.item(self._last), self._calendar.step
        return [error * self._persistence ** ((period - self.last) // step) for period in periods]


def _latest_sums(days: Sequence[Day], most: int) -> tuple[Floats, Ints]:
    """For each time of day and price, the sum of the latest that are known, newest first, and their number."""
    prices = np.array([day.prices for day in reversed(days)])
    is_known = ~np.isnan(prices)
    counts = is_known.astype(np.int64).cumsum(axis=0)
    return np.where(is_known & (counts <= most), prices, 0).sum(axis=0), np.minimum(counts[-1], most)


class _WholeDay(NamedTuple):
    """A day, the floor by which its errors were measured, and the instants during which it is known like that."""

    day: Day
    floor: float
    since: float
    until: float


class Records:
    """Reads the past as it stood at a closing. A whole day is kept until something is added to it."""

    def __init__(self, state: State) -> None:
        self._state, self._revised = state, RevisedValues(state, SHELF)
        self._whole_days: dict[int, _WholeDay] = {}

    def add(self, metered: OutputMetered, offer: Offer, roster: Roster) -> None:
        """Rules version 1 uses the first settlements as they are. Later rules lay the revised values over them."""
        well_metered = counts_as_well_metered(metered.well_metered, metered.energy_wh)
        self._whole_days.pop(roster.day.toordinal(), None)
        if metered.revision == 1:
            record(self._state, metered, offer, roster)
        if metered.revision > 1 or not well_metered:
            values = [metered.energy_wh if well_metered else None, *metered.prices.as_tuple()]
            index = _index_of(metered.period_start, roster.calendar)
            self._revised.add(roster.day, index, made_at=metered.made_at, values=values)

    def up_to(self, last: int, roster: Roster, *, at: int = 0) -> MeteredHistory:
        """For a decision about the roster's day that is made at `at`."""
        calendar, floor, days_used = roster.calendar, roster.settings.history.floor, _days_used(roster.settings) + 2
        first_day, last_day = roster.day.toordinal() - days_used, calendar.day_of(last).toordinal()
        at = at if roster.rules_version > 1 else BEFORE_ANY_REVISION
        if len(self._whole_days) > 2 * days_used:
            self._whole_days.clear()
        days = [self._whole_day(calendar, day, at, floor) for day in range(first_day, last_day)]
        days.append(Day.of(self._read(calendar, last_day, at, count=_index_of(last, calendar) + 1), floor))
        return MeteredHistory(days, date.fromordinal(first_day), roster, last)

    def _whole_day(self, calendar: Calendar, ordinal: int, at: int, floor: float) -> Day:
        kept = self._whole_days.get(ordinal)
        if kept is None or kept.floor != floor or not kept.since <= at < kept.until:
            day = Day.of(self._read(calendar, ordinal, at), floor)
            kept = self._whole_days[ordinal] = _WholeDay(day, floor, *self._revised.unchanged_during(ordinal, at))
        return kept.day

    def _read(self, calendar: Calendar, ordinal: int, at: int, *, count: int | None = None) -> Floats:
        """A day's first `count` periods, by local time."""
        day, slots = date.fromordinal(ordinal), np.full((DAY_MINUTES // calendar.period_minutes, COLUMNS), np.nan)
        if (rows := self._state.shelf(SHELF, day).array(KEY)) is not None:
            if known := self._revised.known(ordinal, at):
                rows = rows.copy()
                rows[known[0], ENERGY:] = known[1]
            slots[_slots(calendar, day)[:count]] = rows[:count]
        return slots
