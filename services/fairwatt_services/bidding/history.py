"""What bidding has been told about each period, and how much of that a gate may know."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.periods import Calendar
from fairwatt.rules.tariffs import Prices
from fairwatt_services.bidding.market import unit_costs

# A record is a table with these rows and a column for each period, in order. NaN is unknown.
START, LOCAL_HOUR, PRICED_BY, METERED_BY, FORECAST_WH, CAPACITY_WH, GIVEN_WH, ENERGY_WH = range(8)
EARLY_PRICES = slice(8, 11)  # Spot, up and down at the price deadline,
LATE_PRICES = slice(11, 14)  # and at the metering deadline.

DAY_SECONDS = 86400
STALE_DAYS = 2
LATE_PRICE_DAYS = 14  # From rules version 2, `expected_cost` goes on that long, as it also knows the usual day.


def blank_record(calendar: Calendar, periods: range) -> Floats:
    """Only what the calendar says: each period's time of day, and the last periods that its gate knows."""
    record = np.full((LATE_PRICES.stop, len(periods)), np.nan)
    zone, gates = ZoneInfo(calendar.timezone), [calendar.gate_of(period) for period in periods]
    known = {gate: (calendar.last_priced_by(gate), calendar.last_metered_by(gate)) for gate in set(gates)}
    clocks = (datetime.fromtimestamp(period, zone) for period in periods)
    record[START] = periods
    record[LOCAL_HOUR] = [clock.hour + clock.minute / 60 for clock in clocks]
    record[PRICED_BY], record[METERED_BY] = zip(*(known[gate] for gate in gates), strict=True)
    return record


def _revise(record: Floats, revised: Floats) -> Floats:
    """Lays revisions over a record. For each period that one of them priced, it returns the first period to know."""
    columns, (known_by, energy_wh), prices = revised[:, 0].astype(np.int64), revised[:, 1:3].T, revised[:, 3:].T
    is_first_whole = np.isnan(record[LATE_PRICES, columns].sum(axis=0)) & ~np.isnan(prices.sum(axis=0))
    priced_from = np.full(record.shape[1], np.inf)
    np.minimum.at(priced_from, columns[is_first_whole], known_by[is_first_whole])
    record[ENERGY_WH, columns], record[LATE_PRICES, columns] = energy_wh, prices
    return priced_from


class History:
    """A record as it stood at the gate of its last period. Whatever arrived after that gate is hidden.

    Models and strategies see nothing else, so this is where looking ahead is ruled out.
    """

    def __init__(
        self,
        records: Sequence[Floats],
        calendar: Calendar,
        *,
        last_period: int,
        revised: Floats | None = None,
        stale_days: int = STALE_DAYS,
    ) -> None:
        """`revised` has a row for each revision that the gate knows, in order.

        It holds the period's place in the records, the first period whose gate knew it, the output and the prices.
        """
        record = records[0] if len(records) == 1 else np.concatenate(records, axis=1)
        self._record = record = record[:, : record[START].searchsorted(last_period, "right")]
        self.stale_days, self._priced_from, self._revised = stale_days, None, revised
        if revised is not None and len(revised):
            self._record = record = record.copy()
            self._priced_from = _revise(record, revised)
        self.periods_per_day = DAY_SECONDS // calendar.step
        self.start, self.local_hour = record[START], record[LOCAL_HOUR]
        self.forecast_wh, self.capacity_wh, self.given_wh = record[FORECAST_WH:ENERGY_WH]

    def __len__(self) -> int:
        return len(self.start)

    @property
    def periods_a_day(self) -> int:
        """The earlier spelling of `periods_per_day`."""
        return self.periods_per_day

    @cached_property
    def energy_wh(self) -> Floats:
        return np.where(self.start <= self._record[METERED_BY, -1], self._record[ENERGY_WH], np.nan)

    @cached_property
    def prices(self) -> Prices:
        priced, metered = self.start.searchsorted(self._record[PRICED_BY : METERED_BY + 1, -1], "right")
        prices = self._record[LATE_PRICES].copy()
        prices[:, metered:priced] = self._record[EARLY_PRICES, metered:priced]
        prices[:, priced:] = np.nan
        return Prices(spot=prices[0], up=prices[1], down=prices[2])

    @cached_property
    def costs(self) -> Floats:
        """The costs of a surplus and of a shortfall, per MWh."""
        return unit_costs(self.prices)

    @cached_property
    def is_priced(self) -> Bools:
        """Whether all three prices are known."""
        known: Bools = ~np.isnan(self.costs[0] + self.costs[1])
        return known

    def latest_priced(self, periods: Ints) -> Ints:
        """For each of these periods, the latest whose three prices were known at its own gate.

        Periods are counted from the history's first. It is -1 if prices had stopped for over `stale_days`.
        """
        priced, metered = self.start.searchsorted(self._record[PRICED_BY : METERED_BY + 1, periods], "right")
        latest = np.maximum(self._latest(EARLY_PRICES, priced), self._latest(LATE_PRICES, metered))
        if self._priced_from is not None:
            earliest_after = np.minimum.accumulate(self._priced_from[::-1])[::-1]
            latest = np.maximum(latest, earliest_after.searchsorted(self.start[periods], "right") - 1)
        return np.where(metered - 1 - latest <= self.stale_days * self.periods_per_day, latest, -1)

    def latest_metered(self, periods: Ints) -> Ints:
        """For each of these periods, the latest whose output was known at its own gate, or -1."""
        metered_from = np.where(np.isnan(self.energy_wh), np.inf, 0)
        if self._revised is not None:
            columns, known_by, energy_wh = self._revised[:, 0].astype(np.int64), *self._revised[:, 1:3].T
            metered_from[columns[known_by == 0]] = np.inf
            is_news = ~np.isnan(energy_wh + self.energy_wh[columns])
            np.minimum.at(metered_from, columns[is_news], known_by[is_news])
        in_time = np.concatenate([[-1], np.flatnonzero(metered_from == 0)])
        metered = self.start.searchsorted(self._record[METERED_BY, periods], "right")
        earliest_after = np.minimum.accumulate(np.where(metered_from > 0, metered_from, np.inf)[::-1])[::-1]
        late = earliest_after.searchsorted(self.start[periods], "right") - 1
        latest: Ints = np.maximum(in_time[in_time.searchsorted(metered) - 1], late)
        return latest

    def _latest(self, prices: slice, before: Ints) -> Ints:
        spot, up, down = self._record[prices]
        in_time = True if self._priced_from is None else np.isinf(self._priced_from)
        complete = np.concatenate([[-1], np.flatnonzero(~np.isnan(spot + up + down) & in_time)])
        latest: Ints = complete[complete.searchsorted(before) - 1]
        return latest
