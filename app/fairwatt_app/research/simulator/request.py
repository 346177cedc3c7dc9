"""What to simulate, checked before anything is written."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import get_args

from fairwatt.errors import InputError
from fairwatt.files.limits import MAX_ROWS
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt.settings.bidding import BiddingStrategy
from fairwatt.settings.pay import SharingRule
from fairwatt.settings.template import GENERAL, settings_text

MAX_MEMBERS = 200_000
MAX_DAYS = 3660
MAX_SEED = 2**32 - 1
FIRST_START, LAST_START = date(1980, 1, 1), date(2180, 1, 1)
INTRODUCTION = (
    "A simulated cooperative, written by `fairwatt simulate`. Sharing and bidding apart, every rule is the default."
)


@dataclass(frozen=True, kw_only=True)
class Request:
    members: int
    days: int
    period_minutes: int = 30
    seed: int = 0
    start: date = date(2025, 4, 1)
    timezone: str = "Europe/Berlin"
    battery: bool = False
    bidding: str = "forecast"
    late: bool = False
    sharing: str = "wager"

    def __post_init__(self) -> None:
        _within("--members", self.members, 1, MAX_MEMBERS)
        _within("--days", self.days, 1, MAX_DAYS)
        _within("--seed", self.seed, 0, MAX_SEED)
        _one_of("--period-minutes", self.period_minutes, get_args(Settings.model_fields["period_minutes"].annotation))
        _one_of("--bidding", self.bidding, get_args(BiddingStrategy))
        _one_of("--sharing", self.sharing, get_args(SharingRule))
        if not FIRST_START <= self.start <= LAST_START:
            raise InputError(f"--start must be from {FIRST_START} to {LAST_START}")
        try:
            Settings(timezone=self.timezone)
        except ValueError:
            raise InputError(f"--timezone {self.timezone!r} is unknown; use a name such as Europe/London") from None
        if (rows := self.members * self.periods + self._corrected_rows) > MAX_ROWS:
            raise InputError(
                f"that would be {rows:,} rows a file, and a simulation writes at most {MAX_ROWS:,}; "
                "ask for fewer --members or --days, or longer --period-minutes"
            )

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.timezone, self.period_minutes)

    @property
    def each_day(self) -> list[date]:
        return [self.start + timedelta(days=count) for count in range(self.days)]

    @property
    def periods(self) -> int:
        return sum(len(self.calendar.periods_of(day)) for day in self.each_day)

    @property
    def _corrected_rows(self) -> int:
        """At most one member's readings of the longest day."""
        return 25 * 60 // self.period_minutes if self.late else 0

    def settings_text(self) -> str:
        """The folder's `cooperative.toml`."""
        timing = {"timezone": self.timezone, "period_minutes": self.period_minutes}
        values: dict[str, dict[str, object]] = {
            GENERAL: {"name": "Simulated cooperative", "currency": "EUR", **timing},
            "gate": {"day_ahead_at": "11:00"},
            "metering": {"deadline_minutes": 60},
            "history": {"days": 30},
            "tariff": {"rule": "imbalance"},
            "sharing": {"rule": self.sharing, "stake_per_mwh": 10},
            "bidding": {"strategy": self.bidding},
        }
        if self.battery:
            values["storage"] = {"strategy": "scenarios"}
        return settings_text(INTRODUCTION, values)


def _within(option: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{option} must be from {low:,} to {high:,}")


def _one_of(option: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(map(str, choices))}")
