"""Keeps the register values around each period, and makes the period's reading whenever they give a new one."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fairwatt.events.base import Event, Model
from fairwatt.events.feedback import InputsRejected, Rejection
from fairwatt.events.inputs import REJECTIONS_PER_EVENT, ReadingsSent
from fairwatt.events.meter_registers import RegisterSent, RegistersPassed, RegistersSent
from fairwatt.events.topics import READINGS
from fairwatt.rules.inputs import READING_LIMIT
from fairwatt.rules.meter_registers import MAX_REGISTER_KWH, Meter, difference
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import State

SHELF, SOURCE = "registers", "register values"
MAX_VALUES_PER_PERIOD, VALUES_PER_COPY = 60, 2000
NO_ENERGY = "the register's values do not give this period's energy: it fell, jumped or was zero, or a value is missing"


class Value(NamedTuple):
    member: str
    at: int
    register_kwh: float
    daily: bool
    sent_by: str | None


class Window(Model):
    """One member's values from a period before a period to a period after it, and what they last came to."""

    value_wh: dict[int, int] = {}
    reading: tuple[int, bool] | None = None  # The energy in Wh, and whether it is estimated.
    is_reported: bool = False


class Registers:
    """A member's own values are kept apart from everyone else's, so that they never mix in one reading."""

    def __init__(self, state: State, rosters: Rosters) -> None:
        self._state, self._rosters = state, rosters

    def follow(
        self, sent: RegisterSent | RegistersSent, roster: Roster, handle: Callable[[Event], Iterable[Event]]
    ) -> Iterator[Event]:
        """Takes values, and has `handle` take the readings that follow, and the copies that stay on this partition.

        By way of the log, such a copy could come behind its period's deadline.
        """
        for event in list(self._take(sent.as_columns() if isinstance(sent, RegisterSent) else sent, roster)):
            is_input = isinstance(event, ReadingsSent | RegistersPassed)
            is_here = is_input and self._state.partition in READINGS.partitions_of(event, self._state.partitions)
            yield from handle(event) if is_here else [event]

    def _take(self, sent: RegistersSent, roster: Roster) -> Iterator[Event]:
        """Yields the replies, the readings that are now known, and the copies for the periods on either side."""
        self._state.retire(SHELF, before=roster.recent_day(sent.period_start))
        values = _values(sent)
        if isinstance(sent, RegistersPassed):
            near = range(sent.period_start - roster.calendar.step, sent.period_start + 2 * roster.calendar.step)
            reasons = {row: problem for row, value in enumerate(values) if (problem := _problem(value, near))}
        else:
            reasons = self._reasons(values, sent.period_start, roster)
        values = [value for row, value in enumerate(values) if row not in reasons]
        yield from sent.answer(reasons)
        yield from self._enter(values, sent.period_start, roster)
        if values and not isinstance(sent, RegistersPassed):
            yield from _copies(values, sent.period_start, roster)

    def _reasons(self, values: list[Value], period: int, roster: Roster) -> dict[int, str]:
        """A member that has just left may still send the value that ends its last period."""
        rosters = list(filter(None, (roster, self._rosters.at(period - roster.calendar.step))))
        own, reasons = range(period, roster.after(period)), {}
        held: dict[str, set[int]] = {}
        for row, value in enumerate(values):
            key = _key(period, value)
            times = held.setdefault(key, {at for at in self._window(key, roster).value_wh if at in own})
            if not any(_capacity_wh(value.member, each) for each in rosters):
                reasons[row] = f"'{value.member}' is not a member that produces on {roster.day}"
            elif problem := _problem(value, own):
                reasons[row] = problem
            elif len(times | {value.at}) > MAX_VALUES_PER_PERIOD:
                reasons[row] = f"a meter may send at most {MAX_VALUES_PER_PERIOD} values in one period"
            else:
                times.add(value.at)
        return reasons

    def _enter(self, values: list[Value], period: int, roster: Roster) -> Iterator[Event]:
        readings, unknown = [], []
        for value in self._store(values, period, roster):
            key = _key(period, value)
            window = self._window(key, roster)
            reading, is_bounded = _reading(window, value, period, roster)
            if reading and reading != window.reading:
                readings.append((value, *reading))
                window.reading = reading
            elif is_bounded and not (reading or window.reading or window.is_reported):
                unknown.append(Rejection(member=value.member, reason=NO_ENERGY))
                window.is_reported = True
            self._state.shelf(SHELF, roster.day).put(key, window)
        for start in range(0, len(unknown), REJECTIONS_PER_EVENT):
            some = unknown[start : start + REJECTIONS_PER_EVENT]
            yield InputsRejected(kind="registers", source=SOURCE, period_start=period, rejections=some)
        if readings:
            yield _as_readings(readings, period)

    def _store(self, values: list[Value], period: int, roster: Roster) -> list[Value]:
        """Returns the last value for each window. A later value for one instant replaces the earlier."""
        last = {}
        for value in values:
            if _capacity_wh(value.member, roster):
                window = self._window(key := _key(period, value), roster)
                window.value_wh[value.at], last[key] = round(value.register_kwh * 1000), value
                self._state.shelf(SHELF, roster.day).put(key, window)
        return list(last.values())

    def _window(self, key: str, roster: Roster) -> Window:
        return self._state.shelf(SHELF, roster.day).get(key, Window) or Window()


def _values(sent: RegistersSent) -> list[Value]:
    count = len(sent.members)
    at, daily = sent.at or [sent.period_start] * count, sent.daily or [False] * count
    return list(map(Value, sent.members, at, sent.register_kwh, daily, sent.sent_by or [None] * count))


def _key(period: int, value: Value) -> str:
    return f"{period}/{'own' if value.sent_by == 'member' else 'official'}/{value.member}"


def _capacity_wh(member: str, roster: Roster) -> float:
    row = roster.members.row_of.get(member)
    return 0 if row is None else float(roster.members.capacity_wh[row])


def _problem(value: Value, allowed: range) -> str | None:
    if not 0 <= value.register_kwh <= MAX_REGISTER_KWH:
        return f"register_kwh must be a number from 0 to {MAX_REGISTER_KWH:,.0f}"
    return None if value.at in allowed else f"{format_instant(value.at)} is not in the period under which it was sent"


def _reading(window: Window, last: Value, period: int, roster: Roster) -> tuple[tuple[int, bool] | None, bool]:
    """The period's reading if it is known, and whether there are values on both sides of the period."""
    step = roster.after(period) - period
    if min(window.value_wh) > period or max(window.value_wh) < period + step:
        return None, False
    meter = Meter(step=step, most_wh=READING_LIMIT * _capacity_wh(last.member, roster), daily=last.daily)
    at, value_wh = np.array(sorted(window.value_wh.items())).T
    # So few values cannot show that a lifetime register is truly at zero.
    kept = (value_wh > 0) | last.daily
    if not kept.any():
        return None, True
    found = difference(at=at[kept], value_wh=value_wh[kept], starts=np.array([period]), meter=meter)
    return (found.energy_wh.item(), found.estimated.item()) if found.is_known.item() else None, True


def _as_readings(readings: list[tuple[Value, int, bool]], period: int) -> ReadingsSent:
    return ReadingsSent(
        period_start=period,
        source=SOURCE,
        members=[value.member for value, _, _ in readings],
        energy_kwh=[energy_wh / 1000 for _, energy_wh, _ in readings],
        estimated=[estimated for _, _, estimated in readings],
        sent_by=[value.sent_by for value, _, _ in readings],
    )


def _copies(values: list[Value], period: int, roster: Roster) -> Iterator[RegistersPassed]:
    for other in (roster.calendar.period_at(period - 1), roster.calendar.after(period)):
        for start in range(0, len(values) if other >= roster.issued.first_period else 0, VALUES_PER_COPY):
            members, *columns = map(list, zip(*values[start : start + VALUES_PER_COPY], strict=True))
            fields = dict(zip(Value._fields[1:], columns, strict=True))
            yield RegistersPassed.model_validate(
                {"period_start": other, "source": SOURCE, "members": members, **fields}
            )
