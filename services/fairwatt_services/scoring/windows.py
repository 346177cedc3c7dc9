"""The rolling histories: each day's errors in Redis, and each window sorted once."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, Singles, ratio
from fairwatt.rules.history import ErrorHistory, history_days
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State

SHELF = "errors"


@dataclass(frozen=True)
class Window:
    day: date
    history: ErrorHistory
    weight_wh: Floats  # The mean reading, or -1 without any.


class Windows:
    """A lane is a chunk of members, or the cooperative. A day's arrays have a row for each of its slots."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._current: dict[str, Window] = {}
        self._earlier: tuple[str, Window] | None = None

    def errors_of(self, lane: str, day: date) -> Singles | None:
        return self._state.shelf(SHELF, day).array(lane)

    def record_errors(self, lane: str, day: date, errors: Singles) -> None:
        self._state.shelf(SHELF, day).put(lane, errors)

    def record_readings(self, lane: str, day: date, *, total_wh: Ints, count: Ints) -> None:
        self._state.shelf(SHELF, day).put(f"{lane}/readings", np.column_stack([total_wh, count]))

    def of(self, lane: str, roster: Roster, slots: Ints) -> Window:
        """Memory holds each lane's latest window, and one earlier window for corrections."""
        latest_day = self._current[lane].day if lane in self._current else date.min
        if roster.day > latest_day:
            self._current.pop(lane, None)
            self._current[lane] = self._build(lane, roster, slots)
            self._state.retire(SHELF, before=history_days(roster.day, roster.settings.history)[0])
        elif roster.day < latest_day:
            if self._earlier is None or (self._earlier[0], self._earlier[1].day) != (lane, roster.day):
                self._earlier = (lane, self._build(lane, roster, slots))
            return self._earlier[1]
        return self._current[lane]

    def _build(self, lane: str, roster: Roster, slots: Ints) -> Window:
        parts, readings = [], np.zeros((len(slots), 2), np.int64)
        is_dense = len(slots) > 0 and slots[-1] == len(slots) - 1
        for day in history_days(roster.day, roster.settings.history):
            if (errors := self.errors_of(lane, day)) is None:
                continue
            rows = slice(len(slots)) if is_dense else slots[slots < len(errors)]
            parts.append(errors[rows])
            if (totals := self._state.shelf(SHELF, day).array(f"{lane}/readings")) is not None:
                readings[: len(parts[-1])] += totals[rows]
        weight_wh = np.where(readings[:, 1] > 0, ratio(readings[:, 0], readings[:, 1]), -1)
        return Window(roster.day, ErrorHistory(parts, members=len(slots)), weight_wh)
