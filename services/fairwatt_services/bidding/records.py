"""Keeps each day's record in the state, under every strategy, so that another can take over at once."""

from datetime import date
from functools import lru_cache

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.closed import ForecastsTotalled, OutputMetered, PricesKnown
from fairwatt.rules.arrays import Floats
from fairwatt.rules.gates import first_open_period
from fairwatt.rules.late_data import counts_as_well_metered
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.revisions import RevisedValues
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt_services.bidding.history import (
    EARLY_PRICES,
    ENERGY_WH,
    FORECAST_WH,
    LATE_PRICE_DAYS,
    LATE_PRICES,
    STALE_DAYS,
    History,
    blank_record,
)

SHELF, KEY = "bidding-days", "record.1"  # The key carries the version of the record's layout.


def stale_days(roster: Roster) -> int:
    """For how long after the last whole set of prices a strategy still acts on them."""
    is_patient = roster.rules_version > 1 and roster.settings.bidding.strategy == "expected_cost"
    return LATE_PRICE_DAYS if is_patient else STALE_DAYS


class Records:
    def __init__(self, state: State) -> None:
        self._state = state
        self._shelf = lru_cache(maxsize=1024)(self._find_shelf)
        self._revised = RevisedValues(state, SHELF)

    def add_forecast(self, event: ForecastsTotalled, roster: Roster) -> None:
        column = self._column(event.period_start, roster)
        column[FORECAST_WH:ENERGY_WH] = event.forecast_wh, event.capacity_wh, event.given_offer_wh

    def add_prices(self, event: PricesKnown, roster: Roster) -> None:
        self._column(event.period_start, roster)[EARLY_PRICES] = event.prices.as_tuple()

    def add_output(self, event: OutputMetered, roster: Roster) -> None:
        column = self._column(event.period_start, roster)
        column[ENERGY_WH], column[LATE_PRICES] = event.energy_wh, event.prices.as_tuple()

    def add_revision(self, event: OutputMetered, roster: Roster) -> None:
        """Any settlement, as rules version 2 learns it. A well-metered first one is already in the record."""
        well_metered = counts_as_well_metered(event.well_metered, event.energy_wh)
        if event.revision > 1 or not well_metered:
            known_by = event.revision > 1 and _first_to_know(roster.calendar, event.made_at, event.period_start)
            values = [known_by, event.energy_wh if well_metered else None, *event.prices.as_tuple()]
            index = roster.periods.index(event.period_start)
            self._revised.add(roster.day, index, made_at=event.made_at, values=values)

    def history(self, roster: Roster, *, since: date, last_period: int) -> History:
        """From a day, or from the cooperative's first, to a period of the roster's day."""
        first = max(since, roster.calendar.day_of(roster.issued.first_period))
        records = [self._read(day) for day in range(first.toordinal(), roster.day.toordinal() + 1)]
        if roster.rules_version == 1:
            return History(records, roster.calendar, last_period=last_period)
        revised, stale = self._revisions(records, first, roster, last_period), stale_days(roster)
        return History(records, roster.calendar, last_period=last_period, revised=revised, stale_days=stale)

    def _revisions(self, records: list[Floats], first: date, roster: Roster, last_period: int) -> Floats:
        """Those of earlier periods that the last period's gate knows, as `History` takes them."""
        gate, places, values, start = roster.calendar.gate_of(last_period), [np.empty(0)], [np.empty((0, 5))], 0
        for day, record in enumerate(records, first.toordinal()):
            if known := self._revised.known(day, gate):
                places.append(np.add(known[0], start))
                values.append(known[1])
            start += record.shape[1]
        revised = np.column_stack([np.concatenate(places), np.concatenate(values)])
        earlier: Floats = revised[revised[:, 0] < start - len(roster.periods) + roster.periods.index(last_period)]
        return earlier

    def retire(self, *, before: date) -> None:
        self._state.retire(SHELF, before=before)

    def _column(self, period: int, roster: Roster) -> Floats:
        """A period's part of its day's record, which is saved with whatever is written to it now."""
        shelf = self._shelf(roster.day.toordinal())
        record = shelf.array(KEY)
        if record is None:
            record = blank_record(roster.calendar, roster.periods)
        shelf.put(KEY, record)
        return record[:, roster.periods.index(period)]

    def _read(self, day: int) -> Floats:
        record = self._shelf(day).array(KEY)
        if record is None:
            raise BooksError(f"the state lacks bidding's record of {date.fromordinal(day)}; run `fairwatt rebuild`")
        return record

    def _find_shelf(self, day: int) -> Shelf:
        return self._state.shelf(SHELF, date.fromordinal(day))


def _first_to_know(calendar: Calendar, made_at: int, period: int) -> int:
    """The first period whose gate knew a revision. One that has no date is taken to have followed its deadline."""
    return _first_open_period(calendar, made_at or calendar.deadline_of(period) + 1)


_first_open_period = lru_cache(maxsize=64)(first_open_period)
