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

MAX_MEMBERS = 200_000
MAX_DAYS = 3660
MAX_SEED = 2**32 - 1
FIRST_START, LAST_START = date(1980, 1, 1), date(2180, 1, 1)

SETTINGS = """\
# A simulated cooperative, written by `fairwatt simulate`. Every rule below but the bidding strategy is the default.
name = "Simulated cooperative"
currency = "EUR"
timezone = "{timezone}"
period_minutes = {period_minutes}

[gate]
# Forecasts and offers for a day close at this time on the day before. For a rolling gate, set minutes_before instead.
day_ahead_at = "11:00"

[metering]
# A reading that is still missing this long after its period is estimated from the member's group.
deadline_minutes = 60

[history]
# A point forecast is scored as a distribution, made from the member's errors over this many days.
days = 30

[tariff]
# What the cooperative earns: imbalance, probabilistic or penalty follow prices.csv;
# crps_accuracy, point_accuracy and feed_in need price_per_mwh.
rule = "imbalance"

[sharing]
# How members share it: wager, pro_rata, crps_accuracy or point_accuracy. The last two can be gamed.
rule = "wager"
# What a member pays the rest of its group for each MWh of forecast error (CRPS) beyond its share.
stake_per_mwh = 10

[bidding]
# What the cooperative offers: forecast, given, quantile, persistence, switching or expected_cost.
strategy = "{bidding}"
"""
STORAGE_SETTINGS = """
[storage]
# How the battery in storage.csv is planned: scenarios, mdp, backup or reactive.
strategy = "scenarios"
"""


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

    def __post_init__(self) -> None:
        _within("--members", self.members, 1, MAX_MEMBERS)
        _within("--days", self.days, 1, MAX_DAYS)
        _within("--seed", self.seed, 0, MAX_SEED)
        _one_of("--period-minutes", self.period_minutes, get_args(Settings.model_fields["period_minutes"].annotation))
        _one_of("--bidding", self.bidding, get_args(BiddingStrategy))
        if not FIRST_START <= self.start <= LAST_START:
            raise InputError(f"--start must be from {FIRST_START} to {LAST_START}")
        try:
            Settings(timezone=self.timezone)
        except ValueError:
            raise InputError(f"--timezone {self.timezone!r} is unknown; use a name such as Europe/London") from None
        if (rows := self.members * self.periods) > MAX_ROWS:
            raise InputError(
                f"that would be {rows:,} rows a file, and a replay reads at most {MAX_ROWS:,}; "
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

    def settings_text(self) -> str:
        """The folder's `cooperative.toml`."""
        text = SETTINGS.format(timezone=self.timezone, period_minutes=self.period_minutes, bidding=self.bidding)
        return text + STORAGE_SETTINGS if self.battery else text


def _within(option: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{option} must be from {low:,} to {high:,}")


def _one_of(option: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(map(str, choices))}")
