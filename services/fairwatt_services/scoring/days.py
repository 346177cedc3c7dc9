"""What each finished day adds to the histories of a chunk of members, in every version that a later day has used.

A day's first version holds its first settlements. Revisions wait until the first day that may know them begins, and
then make a new version. So the window of any day can be built again as it was, however late its own corrections come.
"""

from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.closed import ForecastsClosed, ReadingsClosed
from fairwatt.rules.arrays import Ints, Singles
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.late_data import first_history_to_know, teaches
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import Shelf, State

SHELF, WAITING, INPUTS = "errors", "late-readings", "inputs"
FIRST_SETTLED = 0  # The version that every day has. A later one is named by the ordinal of the first day to use it.
UNKNOWN, CURTAILED = -1, -2


class Version(NamedTuple):
    """One version of one day of a chunk. Each array has a row for each of the chunk's slots."""

    shelf: Shelf
    key: str

    def errors(self) -> Singles:
        return self._array("errors")

    def actual_wh(self) -> Ints:
        """Each period's actual reading, or UNKNOWN or CURTAILED."""
        return self._array("actual")

    def totals(self) -> Ints:
        """The sum of the actual readings, their number, and the periods with and without capacity."""
        return self._array("totals")

    def _array(self, name: str) -> np.ndarray:
        if (array := self.shelf.array(f"{self.key}/{name}")) is None:
            raise BooksError(f"the state lacks a day's {name}; run `fairwatt rebuild`")
        return array


class Days:
    def __init__(self, state: State, rosters: Rosters) -> None:
        self._state, self._rosters = state, rosters

    def version(self, day: date, chunk: int, *, as_of: int) -> Version | None:
        """The latest that the day with the ordinal `as_of` may use, or None if the chunk was not there that day."""
        shelf = self._state.shelf(SHELF, day)
        if (versions := shelf.array(f"{chunk}/versions")) is None:
            return None
        known = [version for version in versions.tolist() if version <= as_of]
        return Version(shelf, f"{chunk}/{known[-1]}")

    def record(self, forecasts: list[ForecastsClosed], readings: list[ReadingsClosed], roster: Roster) -> None:
        """From the first settlement of each of the day's periods."""
        size = roster.members.chunks[readings[0].chunk].slots.max(initial=-1) + 1
        errors, actual_wh = np.full((size, len(readings)), np.nan, np.float32), np.full((size, len(readings)), UNKNOWN)
        self._save(FIRST_SETTLED, errors, actual_wh, forecasts, readings, roster)

    def hold(self, revised: ReadingsClosed, roster: Roster) -> None:
        """Keeps a revision for the first day that may know it. A day of rules version 1 may have begun without it."""
        begun = self._state.shelf(WAITING).number(str(revised.chunk))
        day = date.fromordinal(max(begun, roster.day.toordinal()) + 1)
        if revised.made_at:
            day = max(day, first_history_to_know(roster.calendar, revised.made_at))
        self._state.shelf(WAITING, day).push(str(revised.chunk), revised)

    def begin(self, chunk: int, today: Roster) -> None:
        """Takes in the revisions that today is the first to know."""
        self._state.shelf(WAITING).put(str(chunk), today.day.toordinal())
        waiting = self._state.shelf(WAITING, today.day).drain(str(chunk))
        latest = {event.period_start: event for event in waiting if isinstance(event, ReadingsClosed)}
        for roster, periods in groupby(sorted(latest), self._rosters.at):
            if roster and (before := self.version(roster.day, chunk, as_of=today.day.toordinal())):
                inputs, readings = self._state.shelf(INPUTS, roster.day), [latest[period] for period in periods]
                forecasts = [inputs.need(f"{r.period_start}/{chunk}/forecasts", ForecastsClosed) for r in readings]
                errors, actual_wh = before.errors().copy(), before.actual_wh().astype(np.int64)
                self._save(today.day.toordinal(), errors, actual_wh, forecasts, readings, roster)

    def _save(
        self,
        version: int,
        errors: Singles,
        actual_wh: Ints,
        forecasts: list[ForecastsClosed],
        readings: list[ReadingsClosed],
        roster: Roster,
    ) -> None:
        """Writes some periods into a day's tables, and saves those as a new version."""
        chunk, shelf = readings[0].chunk, self._state.shelf(SHELF, roster.day)
        slots = roster.members.chunks[chunk].slots
        capacity_wh = roster.members.capacity_wh[roster.members.rows_of_chunk[chunk]]
        forecast_wh = np.array([period.forecast_wh for period in forecasts])
        energy_wh = np.array([period.energy_wh for period in readings])
        flags = np.array([period.flags for period in readings])
        metered, unknown = teaches(flags), np.where(is_curtailed(flags), CURTAILED, UNKNOWN)
        scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=roster.settings.history.floor)
        cells = np.ix_(slots, np.array([roster.periods.index(period.period_start) for period in readings]))
        new_errors = relative_errors(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh, metered=metered)
        errors[cells] = new_errors.T
        actual_wh[cells] = np.where(metered & (capacity_wh > 0), energy_wh, unknown).T
        periods = np.zeros((2, len(errors)), np.int64)
        periods[0, slots] = (capacity_wh > 0) * len(roster.periods)
        periods[0] -= (actual_wh == CURTAILED).sum(axis=1)
        periods[1, slots] = metered.sum(axis=0) * (capacity_wh == 0)
        totals = [np.maximum(actual_wh, 0).sum(axis=1), (actual_wh >= 0).sum(axis=1), *periods]
        shelf.put(f"{chunk}/{version}/errors", errors)
        shelf.put(f"{chunk}/{version}/actual", actual_wh.astype(np.min_scalar_type(-1 - actual_wh.max(initial=0))))
        shelf.put(f"{chunk}/{version}/totals", np.column_stack(totals))
        versions = shelf.array(f"{chunk}/versions")
        shelf.put(f"{chunk}/versions", np.array([*(() if versions is None else versions), version]))
