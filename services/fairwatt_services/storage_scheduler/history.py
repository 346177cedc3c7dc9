"""What is kept of each settled period, and the errors and prices that are expected from it."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property, lru_cache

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


def record(state: State, metered: OutputMetered, offer: Offer, roster: Roster) -> None:
    shelf, prices = state.shelf(SHELF, roster.day), metered.prices
    rows = shelf.array(KEY)
    if rows is None:
        rows = np.full((len(roster.calendar.periods_of(roster.day)), COLUMNS), np.nan)
        state.retire(SHELF, before=roster.day - timedelta(days=_days_used(roster.settings)))
    rows[_index_of(metered.period_start, roster.calendar)] = (
        *(offer.forecast_wh, offer.capacity_wh, metered.energy_wh),
        *(prices.day_ahead_per_mwh, prices.up_per_mwh, prices.down_per_mwh),
    )
    shelf.put(KEY, rows)


def _index_of(period: int, calendar: Calendar) -> int:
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


class MeteredHistory:
    """What was metered up to and including the period `last`, whatever has arrived since.

    Periods are laid end to end by local time, and a `place` is an index into them.
    """

    def __init__(self, table: Floats, first_day: date, roster: Roster, last: int) -> None:
        self._table, self._first_day, self.slots = table, first_day, len(table[0])
        self._settings, self._calendar = roster.settings, roster.calendar
        self.last, self._last = last, int(self.places_from(last, 1)[0])

    def places_from(self, period: int, count: int) -> Ints:
        day = self._calendar.day_of(period)
        today = _slots(self._calendar, day)[_index_of(period, self._calendar) :]
        slots = np.concatenate([today, self.slots + np.arange(count)])[:count]
        return (day - self._first_day).days * self.slots + slots

    def prices(self, places: Ints) -> Floats:
        """Rows of day-ahead, up and down prices: each the mean of its time of day over the last known days.

        A time of day with none takes the mean of the others. With none at all, the row is NaN.
        """
        prices = self._table[::-1, :, PRICES]
        is_known = ~np.isnan(prices)
        is_known &= is_known.cumsum(axis=0) <= self._settings.storage.price_days
        days = is_known.sum(axis=0)
        means, times = ratio(np.where(is_known, prices, 0).sum(axis=0), days), np.count_nonzero(days, axis=0)
        usual = np.where(times, ratio(means.sum(axis=0), times), np.nan)
        return np.where(days, means, usual)[places % self.slots].T

    def error_paths(self, places: Ints) -> Floats:
        """The relative errors of the history's days at the same times, a row a day; one of zeros without any.

        Errors persist, so each path is bent to start from the last metered error, by a difference
        that fades at the errors' own rate.
        """
        errors, back = self._errors, np.array(_path_days(self._settings))[:, None] * self.slots
        paths = errors[places - back]
        has_any = ~np.isnan(paths[:, : self.slots]).all(axis=1)
        if not has_any.any():
            return np.zeros((1, len(places)))
        paths, then = self._known[places - back[has_any]], self._known[np.maximum(self._last - back[has_any], 0)]
        surprise = 0 if np.isnan(errors[self._last]) else errors[self._last] - then
        bent: Floats = paths + surprise * self._persistence ** np.maximum(places - self._last, 1)
        return bent

    def expected_errors(self, periods: Sequence[int]) -> list[float]:
        """What is left of the last metered error in later periods."""
        error = float(self._known[self._last])
        return [error * self._persistence ** ((period - self.last) // self._calendar.step) for period in periods]

    @cached_property
    def _persistence(self) -> float:
        known = self._known
        return max(float(ratio((known[1:] * known[:-1]).sum(), (known * known).sum())), 0)

    @cached_property
    def _known(self) -> Floats:
        return np.where(np.isnan(self._errors), 0, self._errors)

    @cached_property
    def _errors(self) -> Floats:
        rows = self._table.reshape(-1, COLUMNS)
        forecast_wh, floor = rows[:, FORECAST], self._settings.history.floor
        scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=rows[:, CAPACITY], floor=floor)
        errors = relative_errors(forecast_wh=forecast_wh, energy_wh=rows[:, ENERGY], scale_wh=scale_wh, metered=True)
        return errors.astype(np.float64)


class Records:
    """Reads the past as it stood at a closing. Whole days never change, so their table is kept."""

    def __init__(self, state: State) -> None:
        self._state, self._whole_days = state, lru_cache(maxsize=4)(self._read_whole_days)
        self._revised = RevisedValues(state, SHELF)

    def add(self, metered: OutputMetered, offer: Offer, roster: Roster) -> None:
        """Rules version 1 uses the first settlements as they are. Later rules lay the revised values over them."""
        well_metered, prices = counts_as_well_metered(metered.well_metered, metered.energy_wh), metered.prices
        if metered.revision == 1:
            record(self._state, metered, offer, roster)
        if metered.revision > 1 or not well_metered:
            values = [metered.energy_wh if well_metered else None, *(price for _, price in prices)]
            index = _index_of(metered.period_start, roster.calendar)
            self._revised.add(roster.day, index, made_at=metered.made_at, values=values)

    def up_to(self, last: int, roster: Roster, *, at: int = 0) -> MeteredHistory:
        """For a decision about the roster's day that is made at `at`, with room for the two days after it."""
        calendar, days = roster.calendar, _days_used(roster.settings) + 2
        first_day, last_day = roster.day - timedelta(days=days), calendar.day_of(last)
        table = self._whole_days(calendar, first_day, last_day, days + 3).copy()
        self._fill(table[(last_day - first_day).days], calendar, last_day, _index_of(last, calendar) + 1)
        if roster.rules_version > 1:
            self._revise(table, calendar, first_day, last, at)
        return MeteredHistory(table, first_day, roster, last)

    def _revise(self, table: Floats, calendar: Calendar, first_day: date, last: int, at: int) -> None:
        last_day = calendar.day_of(last)
        for number, ordinal in enumerate(range(first_day.toordinal(), last_day.toordinal() + 1)):
            if known := self._revised.known(ordinal, at):
                day, (index, values) = date.fromordinal(ordinal), known
                rows = self._state.shelf(SHELF, day).array(KEY)
                if rows is not None:
                    rows = rows.copy()
                    rows[index, ENERGY:] = values
                    count = _index_of(last, calendar) + 1 if day == last_day else None
                    table[number][_slots(calendar, day)[:count]] = rows[:count]

    def _read_whole_days(self, calendar: Calendar, first_day: date, before: date, days: int) -> Floats:
        table = np.full((days, DAY_MINUTES // calendar.period_minutes, COLUMNS), np.nan)
        for number in range((before - first_day).days):
            self._fill(table[number], calendar, first_day + timedelta(days=number), None)
        return table

    def _fill(self, slots: Floats, calendar: Calendar, day: date, count: int | None) -> None:
        if (rows := self._state.shelf(SHELF, day).array(KEY)) is not None:
            slots[_slots(calendar, day)[:count]] = rows[:count]
