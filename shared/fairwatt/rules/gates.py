"""Says which periods and days can still be changed at a given instant."""

from collections.abc import Iterator
from datetime import date

from fairwatt.errors import InputError
from fairwatt.rules.periods import ONE_DAY, Calendar


def periods_from(calendar: Calendar, first: int) -> Iterator[int]:
    day = calendar.day_of(first)
    while True:
        yield from (period for period in calendar.periods_of(day) if period >= first)
        day += ONE_DAY


def check_days_exist(calendar: Calendar, first: date, last: date) -> None:
    """A zone that crosses the date line skips a day, as Samoa did in 2011. Every day of a cooperative needs periods."""
    for day in map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)):
        if not calendar.periods_of(day):
            raise InputError(f"{calendar.timezone} had no {day}; start after it, or set another timezone")


def first_open_period(calendar: Calendar, now: int) -> int:
    """The earliest period whose gate has not passed. The gate's own second is on time.

    >>> first_open_period(Calendar("UTC", 30, gate_minutes_before=60), 86_400 + 1) - 86_400
    5400
    """
    return next(period for period in periods_from(calendar, now) if calendar.gate_of(period) >= now)


def last_fixed_day(calendar: Calendar, now: int) -> date:
    """The latest day whose members and settings are fixed."""
    return calendar.day_of(now) + ONE_DAY
