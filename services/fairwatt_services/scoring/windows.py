"""The rolling histories, each sorted once. A window never changes, so memory holds only a cache of them."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Floats, Ints, Singles, ratio
from fairwatt.rules.history import ErrorHistory, history_days
from fairwatt.rules.late_data import history_fixed_at
from fairwatt.rules.skill import Climatology
from fairwatt.rules.weights import mean_reading_wh
from fairwatt.runtime.revisions import RevisedValues
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.scoring.days import FIRST_SETTLED, SHELF, Days

COOPERATIVE = "cooperative"
# A large lane keeps today's window and the one under correction. Small lanes keep more, up to this many errors in all.
SPARE_ERRORS = 4_000_000


@dataclass(frozen=True)
class Window:
    day: date
    history: ErrorHistory
    weight_wh: Floats  # The mean reading, or -1 with too few.
    read_climatology: Callable[[], Climatology] | None = None

    @cached_property
    def climatology(self) -> Climatology | None:
        """It is read only when a period has an actual reading, which today's often do not."""
        return self.read_climatology() if self.read_climatology else None

    @property
    def awaits_readings(self) -> bool:
        """Whether its day has had no actual reading yet, so that corrections are likely."""
        return self.read_climatology is not None and "climatology" not in vars(self)


class Windows:
    """A lane is a chunk of members, or the cooperative."""

    def __init__(self, state: State, days: Days) -> None:
        self._state, self.days = state, days
        self._revised = RevisedValues(state, SHELF)  # The cooperative's errors.
        self._cached: dict[str, OrderedDict[date, Window]] = defaultdict(OrderedDict)

    def of_chunk(self, chunk: int, roster: Roster) -> Window:
        slots = roster.members.chunks[chunk].slots
        return self._window(str(chunk), roster, len(slots), lambda: self._build_chunk(chunk, roster, slots))

    def of_cooperative(self, roster: Roster) -> Window:
        return self._window(COOPERATIVE, roster, 1, lambda: self._build_cooperative(roster))

    def record_cooperative(
        self, position: PositionMetered, roster: Roster, error: float, *, is_well_metered: bool
    ) -> None:
        """Rules version 1 uses the first settlements as they are. Later rules lay the revised values over them."""
        shelf, index = self._state.shelf(SHELF, roster.day), roster.periods.index(position.period_start)
        if position.revision == 1:
            errors = shelf.array(COOPERATIVE)
            errors = np.full((1, len(roster.periods)), np.nan, np.float32) if errors is None else errors
            errors[0, index] = error
            shelf.put(COOPERATIVE, errors)
        if position.revision > 1 or not is_well_metered:
            self._revised.add(roster.day, index, made_at=position.made_at, values=[error if is_well_metered else None])

    def _window(self, lane: str, roster: Roster, rows: int, build: Callable[[], Window]) -> Window:
        cached = self._cached[lane]
        if roster.day not in cached:
            errors = max(rows, 100) * roster.settings.history.days * len(roster.periods) * len(self._cached)
            room = SPARE_ERRORS // errors
            is_new_day = roster.day > max(cached, default=date.min)
            keeps_last = not is_new_day or (bool(cached) and cached[next(reversed(cached))].awaits_readings)
            while len(cached) > max(room, keeps_last):
                cached.popitem(last=False)
            if is_new_day:
                self._state.retire(SHELF, before=history_days(roster.day, roster.settings.history)[0])
            cached[roster.day] = build()
        cached.move_to_end(roster.day)
        return cached[roster.day]

    def _build_chunk(self, chunk: int, roster: Roster, slots: Ints) -> Window:
        as_of = FIRST_SETTLED if roster.rules_version == 1 else roster.day.toordinal()
        days = history_days(roster.day, roster.settings.history)
        versions = {day: version for day in days if (version := self.days.version(day, chunk, as_of=as_of))}
        totals = np.zeros((len(slots), 4), np.int64)
        for version in versions.values():
            of_day = _rows(version.totals(), slots)
            totals[: len(of_day)] += of_day
        history = ErrorHistory([_rows(version.errors(), slots) for version in versions.values()], members=len(slots))
        total_wh, actual, producing, idle = totals.T
        if roster.rules_version == 1:
            return Window(roster.day, history, _weight_in_version_1_wh(total_wh, actual + idle))

        def read_climatology() -> Climatology:
            tables = ((day, _rows(version.actual_wh(), slots)) for day, version in versions.items())
            # The cooperative's first day may begin after midnight.
            days = [(roster.calendar.times_of_day(day)[-table.shape[1] :], table) for day, table in tables]
            return Climatology(days, members=len(slots), times=86_400 // roster.calendar.step)

        weight_wh = mean_reading_wh(total_wh=total_wh, actual_periods=actual, member_periods=producing)
        return Window(roster.day, history, weight_wh, read_climatology if versions else None)

    def _build_cooperative(self, roster: Roster) -> Window:
        parts: list[Singles] = []
        fixed_at = history_fixed_at(roster.calendar, roster.day)
        for day in history_days(roster.day, roster.settings.history):
            if (errors := self._state.shelf(SHELF, day).array(COOPERATIVE)) is None:
                continue
            known = self._revised.known(day.toordinal(), fixed_at)
            if known and roster.rules_version > 1:
                errors = errors.copy()
                errors[0, known[0]] = known[1][:, 0]
            parts.append(errors)
        return Window(roster.day, ErrorHistory(parts, members=1), np.empty(0))


def _rows(table: np.ndarray, slots: Ints) -> np.ndarray:
    """Those of today's slots that an earlier day had. They come first, since slots ascend."""
    is_dense = len(slots) > 0 and slots[-1] == len(slots) - 1
    return table[: len(slots)] if is_dense else table[slots[slots < len(table)]]


def _weight_in_version_1_wh(total_wh: Ints, periods: Ints) -> Floats:
    """Any one reading gave a member its weight, and a period without capacity counted as a reading of zero."""
    return np.where(periods > 0, ratio(total_wh, periods), -1)
