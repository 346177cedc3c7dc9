"""Which deadlines fall in a stretch of time."""

from collections.abc import Callable, Iterator

from fairwatt.events.clock import Closing, CurtailmentClosed, GateClosed, MeteringClosed, PricesClosed
from fairwatt.rules.gates import periods_from
from fairwatt.rules.periods import Calendar


class Deadlines:
    """One kind of deadline for every period in turn, leaving out those before `since`."""

    def __init__(
        self, closing: Callable[..., Closing], time_of: Callable[[int], int], periods: Iterator[int], since: int
    ):
        self._closing, self._time_of, self._periods = closing, time_of, periods
        self._next = next(period for period in periods if time_of(period) >= since)

    def take(self, now: int, copies: int) -> list[Closing]:
        """Those that have passed and were not taken before."""
        passed = []
        while self._time_of(self._next) < now:
            passed.append(self._closing(period_start=self._next, copies=copies))
            self._next = next(self._periods)
        return passed


def curtailment_deadlines(calendar: Calendar, first_period: int, since: int) -> Deadlines:
    periods = periods_from(calendar, max(first_period, calendar.period_at(since)))
    return Deadlines(CurtailmentClosed, calendar.curtailment_deadline_of, periods, since)


def deadlines(calendar: Calendar, first_period: int, since: int) -> list[Deadlines]:
    """Gates, price deadlines and metering deadlines, which is their order within a period."""
    start = max(first_period, calendar.last_metered_by(since))
    times = {
        GateClosed: calendar.gate_of,
        PricesClosed: calendar.price_deadline_of,
        MeteringClosed: calendar.deadline_of,
    }
    return [Deadlines(closing, time_of, periods_from(calendar, start), since) for closing, time_of in times.items()]
