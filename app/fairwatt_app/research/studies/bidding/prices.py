"""A file of prices, laid out for a one-turbine cooperative and split into training and test periods."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import polars as pl
from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions, Table, read_table
from fairwatt.files.table import PRICES
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.settings import Settings
from fairwatt.settings.loading import describe
from fairwatt_services.bidding.history import DAY_SECONDS, EARLY_PRICES, LATE_PRICES, START, History, blank_record

TEST_MONTHS, MOST_TEST_DAYS, FEWEST_DAYS = 3, 366, 14


@dataclass(frozen=True)
class Market:
    """`record` is the bidding service's own table, with the prices filled in."""

    settings: Settings
    record: Floats
    first_test: int
    warnings: tuple[str, ...]

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings)

    @property
    def starts(self) -> list[int]:
        starts: list[int] = self.record[START].astype(np.int64).tolist()
        return starts

    @property
    def training(self) -> History:
        """The prices that are known at the gate of the first test period."""
        return History([self.record], self.calendar, last_period=self.starts[self.first_test])


def load_market(path: Path, *, timezone: str, gate_minutes: int, test_from: date | None) -> Market:
    """Periods are as long as the file's. Prices and output are known as a period ends."""
    table = _read(path, _settings(timezone, gate_minutes, 30))
    settings = _settings(timezone, gate_minutes, table.period_minutes or 30)
    rows = table.rows.group_by("period_start").agg(pl.col(PRICES).drop_nulls().last()).drop_nulls()
    if rows.is_empty():
        raise InputError(f"{path}: no period has all of {', '.join(PRICES)}, and the study needs imbalance prices")
    calendar, starts = Calendar.of(settings), rows["period_start"].to_numpy()
    periods, split = _split(starts, calendar.step, test_from, settings.bidding.training_days)
    inside = (starts >= periods.start) & (starts < periods.stop)
    _check_enough(path, starts[inside], split, calendar.step)
    record, columns = blank_record(calendar, periods), (starts[inside] - periods.start) // calendar.step
    record[EARLY_PRICES, columns] = record[LATE_PRICES, columns] = rows.select(PRICES).to_numpy()[inside].T
    unread = (f"{len(table.rejected):,} rows of {path.name} could not be read",) if len(table.rejected) else ()
    return Market(settings, record, int(record[START].searchsorted(split)), (*table.warnings, *unread))


def _settings(timezone: str, gate_minutes: int, period_minutes: int) -> Settings:
    timing = {"gate": {"minutes_before": gate_minutes}, "metering": {"deadline_minutes": 0}}
    try:
        return Settings.model_validate({"timezone": timezone, "period_minutes": period_minutes, **timing})
    except ValidationError as error:
        raise InputError(describe(error)) from None


def _read(path: Path, settings: Settings) -> Table:
    options = ReadOptions(unset=frozenset({"currency", "period_minutes"}))
    return read_table("prices", path, name=path.name, settings=settings, options=options)


def _split(starts: Ints, step: int, test_from: date | None, training_days: int) -> tuple[range, int]:
    """By default the file's last three calendar months, in UTC, are the test."""
    first, last = int(starts.min()), int(starts.max())
    if test_from is None:
        end = datetime.fromtimestamp(last, UTC)
        year, month = divmod(end.year * 12 + end.month - TEST_MONTHS, 12)
        test_from = date(year, month + 1, 1)
    split = (test_from - date(1970, 1, 1)).days * DAY_SECONDS
    first += max(split - training_days * DAY_SECONDS - first, 0) // step * step
    return range(first, min(last + step, split + MOST_TEST_DAYS * DAY_SECONDS), step), split


def _check_enough(path: Path, starts: Ints, split: int, step: int) -> None:
    before, after = (np.count_nonzero(side) * step / DAY_SECONDS for side in (starts < split, starts >= split))
    if before < FEWEST_DAYS or after < 1:
        day = format_instant(split)[:10] if 0 < split < 7e9 else "that day"
        raise InputError(
            f"{path}: the study needs {FEWEST_DAYS} days of prices to train on and 1 to test on, but finds "
            f"{before:.0f} before {day} and {after:.0f} from then; choose another day with --test-from"
        )
