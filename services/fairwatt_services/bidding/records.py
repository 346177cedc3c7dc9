"""Keeps each day's record in the state, under every strategy, so that another can take over at once."""

from datetime import date
from functools import lru_cache

from fairwatt.errors import BooksError
from fairwatt.events.closed import ForecastsTotalled, OutputMetered, PeriodPrices, PricesKnown
from fairwatt.rules.arrays import Floats
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt_services.bidding.history import (
    EARLY_PRICES,
    ENERGY_WH,
    FORECAST_WH,
    LATE_PRICES,
    History,
    blank_record,
)

SHELF, KEY = "bidding-days", "record.1"  # The key carries the version of the record's layout.


class Records:
    def __init__(self, state: State) -> None:
        self._state = state
        self._shelf = lru_cache(maxsize=1024)(self._find_shelf)

    def add_forecast(self, event: ForecastsTotalled, roster: Roster) -> None:
        column = self._column(event.period_start, roster)
        column[FORECAST_WH:ENERGY_WH] = event.forecast_wh, event.capacity_wh, event.given_offer_wh

    def add_prices(self, event: PricesKnown, roster: Roster) -> None:
        self._column(event.period_start, roster)[EARLY_PRICES] = _three(event.prices)

    def add_output(self, event: OutputMetered, roster: Roster) -> None:
        column = self._column(event.period_start, roster)
        column[ENERGY_WH], column[LATE_PRICES] = event.energy_wh, _three(event.prices)

    def history(self, roster: Roster, *, since: date, last_period: int) -> History:
        """From a day, or from the cooperative's first, to a period of the roster's day."""
        first = max(since, roster.calendar.day_of(roster.issued.first_period))
        records = [self._read(day) for day in range(first.toordinal(), roster.day.toordinal() + 1)]
        return History(records, roster.calendar, last_period=last_period)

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


def _three(prices: PeriodPrices) -> tuple[float | None, ...]:
    return prices.day_ahead_per_mwh, prices.up_per_mwh, prices.down_per_mwh
