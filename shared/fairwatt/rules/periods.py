"""Periods, settlement days and deadlines.

An instant is whole seconds since 1970 in UTC, and a period is named by the instant it starts.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from fairwatt.settings import Settings

ONE_DAY = timedelta(days=1)
DEFAULT_GATE = time(11)


@lru_cache(maxsize=4096)
def format_instant(instant: int) -> str:
    """
    >>> format_instant(1356998400)
    '2013-01-01T00:00Z'
    """
    stamp = datetime.fromtimestamp(instant, UTC)
    return stamp.strftime("%Y-%m-%dT%H:%M:%SZ" if stamp.second else "%Y-%m-%dT%H:%MZ")


@lru_cache(maxsize=4096)
def parse_instant(text: str) -> int:
    """An ISO 8601 time with a zone, from 1970 to 2199.

    >>> parse_instant("2013-01-01T01:00+01:00")
    1356998400
    """
    try:
        stamp = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text[:40]}' is not a time; write it as 2024-06-01T12:00Z") from None
    if stamp.tzinfo is None:
        raise ValueError(f"'{text[:40]}' has no zone; end it with Z or an offset such as +01:00")
    if not 1970 < stamp.year < 2200 or stamp.microsecond:
        raise ValueError(f"'{text[:40]}' must be a whole second between the years 1971 and 2199")
    return int(stamp.timestamp())


@lru_cache(maxsize=4096)
def _local_instant(day: date, at: time, timezone: str) -> int:
    return int(datetime.combine(day, at, ZoneInfo(timezone)).timestamp())


@lru_cache(maxsize=4096)
def _local_day(instant: int, timezone: str) -> date:
    return datetime.fromtimestamp(instant, ZoneInfo(timezone)).date()


@lru_cache(maxsize=512)
def _times_of_day(periods: range, timezone: str) -> tuple[int, ...]:
    times = (datetime.fromtimestamp(period, ZoneInfo(timezone)) for period in periods)
    return tuple((at.hour * 3600 + at.minute * 60) // periods.step for at in times)


@dataclass(frozen=True, slots=True)
class Calendar:
    """When everything happens. Periods are counted from local midnight.

    >>> len(Calendar("Europe/London", 30).periods_of(date(2024, 10, 27)))
    50
    """

    timezone: str
    period_minutes: int
    gate_at: time = DEFAULT_GATE
    gate_minutes_before: int | None = None
    deadline_minutes: int = 60
    price_deadline_minutes: int = 0

    @classmethod
    def of(cls, settings: Settings) -> "Calendar":
        return cls(
            timezone=settings.timezone,
            period_minutes=settings.period_minutes,
            gate_at=DEFAULT_GATE if settings.gate.day_ahead_at is None else settings.gate.day_ahead_at,
            gate_minutes_before=settings.gate.minutes_before,
            deadline_minutes=settings.metering.deadline_minutes,
            price_deadline_minutes=settings.metering.price_deadline_minutes,
        )

    @property
    def step(self) -> int:
        """A period's length in seconds."""
        return self.period_minutes * 60

    @property
    def hours(self) -> float:
        """A period's length in hours."""
        return self.period_minutes / 60

    def day_of(self, instant: int) -> date:
        return _local_day(instant, self.timezone)

    def start_of(self, day: date) -> int:
        return _local_instant(day, time(0), self.timezone)

    def periods_of(self, day: date) -> range:
        return range(self.start_of(day), self.start_of(day + ONE_DAY), self.step)

    def times_of_day(self, day: date) -> tuple[int, ...]:
        """Each period's place on the face of the clock, so that 18:00 is compared with 18:00 across a clock change.

        >>> Calendar("Europe/London", 60).times_of_day(date(2024, 10, 27))[:4]
        (0, 1, 1, 2)
        """
        return _times_of_day(self.periods_of(day), self.timezone)

    def period_at(self, instant: int) -> int:
        """The period that contains an instant."""
        return instant - (instant - self.start_of(self.day_of(instant))) % self.step

    def after(self, period: int) -> int:
        """The next period. A clock change that is no whole number of periods cuts its day's last period short.

        >>> calendar = Calendar("Australia/Lord_Howe", 60)
        >>> last = calendar.periods_of(date(2024, 10, 6))[-1]
        >>> calendar.after(last) - last
        1800
        """
        return min(period + self.step, self.start_of(self.day_of(period) + ONE_DAY))

    def opening_of(self, day: date) -> int:
        """When a day's members and settings are fixed: at the start of the day before."""
        return self.start_of(day - ONE_DAY)

    def gate_of(self, period: int) -> int:
        """When forecasts and offers for a period close."""
        if self.gate_minutes_before is not None:
            return period - self.gate_minutes_before * 60
        return _local_instant(self.day_of(period) - ONE_DAY, self.gate_at, self.timezone)

    def curtailment_deadline_of(self, period: int) -> int:
        """A day-ahead price must be known by then to stop plants. That gives them, and storage, a period's notice."""
        return period - self.step

    def price_deadline_of(self, period: int) -> int:
        """When bidding first learns a period's prices."""
        return period + self.step + self.price_deadline_minutes * 60

    def deadline_of(self, period: int) -> int:
        """When metering closes, and the period is first settled."""
        return period + self.step + self.deadline_minutes * 60

    def last_metered_by(self, instant: int) -> int:
        """The latest period whose metering deadline is at or before an instant."""
        return self.period_at(instant - self.deadline_minutes * 60 - self.step)

    def last_priced_by(self, instant: int) -> int:
        """The latest period whose price deadline is at or before an instant."""
        return self.period_at(instant - self.price_deadline_minutes * 60 - self.step)
