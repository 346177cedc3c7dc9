"""Each period's readings in every version that a later day's histories and weights have learnt from."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fairwatt.events.closed import ReadingsClosed
from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import first_history_to_know, is_actual, is_enough_metered
from fairwatt.settings import Settings
from fairwatt_app.replay.span import Span


@dataclass(frozen=True, kw_only=True)
class ReadingVersions:
    """A row a version, in order of period and then of the first day to know it, and a column a member.

    Days of rules version 1 know only first settlements. No row serves both those days and later ones.
    """

    period: Ints
    known_from: Ints
    is_for_rules_1: Bools
    energy_wh: Ints
    flags: Ints


class VersionRecorder:
    """It leaves out a revision that no window holds, and one that is replaced before any day knows it."""

    def __init__(self, span: Span, settings: Settings, *, members: int) -> None:
        self._calendar, self._history, self._members = span.calendar, settings.history, members
        days = span.days
        self._last_day = days[-1].toordinal()
        self.rules_2_from = next((day for day in days if settings.rules_version_on(day) > 1), date.max).toordinal()
        self._tables: dict[int, dict[int, Ints]] = {}  # Energy and flags, by period and by the first day to know them.

    def add(self, closed: ReadingsClosed, columns: Ints) -> None:
        first = self._calendar.day_of(closed.period_start).toordinal() + self._history.lag_days
        last = min(first + self._history.days - 1, self._last_day)
        days = [max(first, self.rules_2_from)]
        if closed.revision > 1:
            days = [max(*days, first_history_to_know(self._calendar, closed.made_at).toordinal())]
        days = [first] * (closed.revision == 1) + [day for day in days if day <= last]
        tables = self._tables.setdefault(closed.period_start, {})
        for day in days:
            if day not in tables:
                tables[day] = tables[max(tables)].copy() if tables else np.zeros((2, self._members), np.int64)
            tables[day][:, columns] = closed.energy_wh, closed.flags

    def versions(self) -> ReadingVersions:
        periods = [tables for _, tables in sorted(self._tables.items())]
        known_from = np.array([day for tables in periods for day in tables])
        energy_wh, flags = np.stack([table for tables in periods for table in tables.values()], axis=1)
        return ReadingVersions(
            period=np.repeat(np.arange(len(periods)), [len(tables) for tables in periods]),
            known_from=known_from,
            is_for_rules_1=known_from < self.rules_2_from,
            energy_wh=energy_wh,
            flags=flags,
        )


class Coverage:
    """Which versions a group of members would learn from, if it were a cooperative of its own."""

    def __init__(self, versions: ReadingVersions, *, capacity_wh: Floats, group: Ints) -> None:
        """`capacity_wh` has a row a period."""
        self._count, self._stopped = len(versions.period), np.flatnonzero(is_curtailed(versions.flags).any(axis=1))
        self._is_stopped = is_curtailed(versions.flags[self._stopped])
        self._rows = np.flatnonzero(~versions.is_for_rules_1 & ~is_actual(versions.flags).all(axis=1))
        flags, capacity_wh = versions.flags[self._rows], capacity_wh[versions.period[self._rows]]
        self._actual_wh, read_wh = capacity_wh * is_actual(flags), capacity_wh * (flags & int(Flag.NO_READING) == 0)
        groups = (np.flatnonzero(group == number) for number in np.unique(group))
        self._groups = [(columns, capacity_wh[:, columns], read_wh[:, columns]) for columns in groups]

    def __call__(self, belongs: Floats) -> Bools:
        """A row a version. `belongs` has a row a member and a column a cooperative, with 1 for its members."""
        whole_wh, unread_groups_wh = np.zeros((2, len(self._rows), belongs.shape[1]))
        for columns, capacity_wh, read_wh in self._groups:
            group_wh = capacity_wh @ belongs[columns]
            whole_wh += group_wh
            unread_groups_wh += group_wh * (read_wh @ belongs[columns] == 0)
        teaches = np.ones((self._count, belongs.shape[1]), bool)
        teaches[self._rows] = is_enough_metered(
            actual_wh=self._actual_wh @ belongs, unread_groups_wh=unread_groups_wh, whole_wh=whole_wh
        )
        teaches[self._stopped] &= self._is_stopped @ belongs == 0
        return teaches
