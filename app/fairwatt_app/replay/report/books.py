"""What the sections of a report share: the ledger, its totals, and two ways to read it over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from fairwatt.reporting.formats import money
from fairwatt.rules.arrays import Floats
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.totals import CooperativeTotal, cooperative_total

MEMBERS_LISTED = 24
CLOSE_UP_DAYS = 3
MOST_DAYS_SHOWN_SINGLY = 100


@dataclass(frozen=True)
class Timeline:
    """Sums by day or by month, with a row for each quantity. NaN is where nothing was settled."""

    unit: str
    labels: list[str]
    sums: Floats


@dataclass
class Books:
    ledger: Connection
    settings: Settings

    def rows(self, query: str, *parameters: object) -> list[tuple[Any, ...]]:
        return self.ledger.execute(query, parameters).fetchall()

    def row(self, query: str, *parameters: object) -> tuple[Any, ...]:
        return self.rows(query, *parameters)[0]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings)

    @cached_property
    def total(self) -> CooperativeTotal:
        return cooperative_total(self.ledger)

    @cached_property
    def periods(self) -> range:
        """Every period from the first settled one to the last."""
        first, last = self.row("SELECT min(period_start), max(period_start) FROM revisions")
        return range(first, last + 1, self.calendar.step)

    @property
    def first_day(self) -> date:
        return self.calendar.day_of(self.periods[0])

    @property
    def last_day(self) -> date:
        return self.calendar.day_of(self.periods[-1])

    @property
    def is_short(self) -> bool:
        """Whether the replay is so short that a chart of the last few days shows all of it."""
        return (self.last_day - self.first_day).days < CLOSE_UP_DAYS

    def money(self, micros: float) -> str:
        return money(micros, self.settings.currency)

    def local_time(self, instant: int | None) -> str:
        zone = ZoneInfo(self.settings.timezone)
        return "" if instant is None else f"{datetime.fromtimestamp(instant, zone):%Y-%m-%d %H:%M}"

    def labels(self, members: Sequence[str]) -> list[str]:
        """Each member's id, with its name if it has one."""
        return [f"{id_}: {self._names[id_]}" if id_ in self._names else id_ for id_ in members]

    @cached_property
    def _names(self) -> dict[str, str]:
        latest = "SELECT member, arg_max(name, log_offset) AS latest FROM member_changes GROUP BY 1"
        return dict(self.rows(f"{latest} HAVING latest NOT IN ('', member)"))

    def close_up(self, view: str, *quantities: str) -> tuple[list[int], Floats]:
        """The periods of the last few days, and a row for each quantity, summed over the view's rows in a period."""
        start = self.calendar.start_of(self.last_day - timedelta(days=CLOSE_UP_DAYS - 1))
        starts = list(range(max(start, self.periods.start), self.periods.stop, self.periods.step))
        return starts, self._sums(view, quantities, starts)

    def timeline(self, view: str, *quantities: str) -> Timeline:
        days = [self.first_day + timedelta(days=count) for count in range((self.last_day - self.first_day).days + 1)]
        if len(days) <= MOST_DAYS_SHOWN_SINGLY:
            unit, labels = "day", [f"{day.day} {day:%b}" for day in days]
        else:
            days = [day for day in days if day.day == 1 or day == days[0]]
            unit, labels = "month", [f"{day:%b}" if days[0].year == days[-1].year else f"{day:%b %Y}" for day in days]
        return Timeline(unit, labels, self._sums(view, quantities, [self.calendar.start_of(day) for day in days]))

    def _sums(self, view: str, quantities: Sequence[str], starts: list[int]) -> Floats:
        sums = ", ".join(f"sum({quantity})::DOUBLE" for quantity in quantities)
        query = f"""
            SELECT place, {sums} FROM {view}
            ASOF JOIN (SELECT unnest($1) AS start, unnest(range(len($1))) AS place) ON period_start >= start
            GROUP BY 1"""
        table = np.full((len(quantities), len(starts)), np.nan)
        for place, *values in self.rows(query, starts):
            table[:, place] = values
        return table
