"""Which periods a replay settles."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import Folder, Table
from fairwatt.files.table import REJECTED
from fairwatt.rules.gates import check_days_exist
from fairwatt.rules.periods import Calendar

OUTLIER_GAP_DAYS = 366
OUTLIER_GAP_SECONDS = OUTLIER_GAP_DAYS * 86400
LAST_DAY = date(2200, 1, 1)  # No file can hold a later one.


@dataclass(frozen=True)
class Span:
    """The periods from `start` up to `end`. `outliers` are rows rejected because their dates are probably mistyped."""

    calendar: Calendar
    start: int
    end: int
    outliers: pl.DataFrame
    forecasts_not_due: int
    chosen: tuple[float, float]  # The instants that --from and --to allow, with the end left out.

    @property
    def days(self) -> list[date]:
        first, last = self.calendar.day_of(self.start), self.calendar.day_of(self.end - 1)
        return [first + timedelta(days=count) for count in range((last - first).days + 1)]

    def periods_of(self, day: date) -> range:
        whole = self.calendar.periods_of(day)
        return range(max(whole.start, self.start), min(whole.stop, self.end), whole.step)

    @cached_property
    def periods(self) -> int:
        return sum(len(self.periods_of(day)) for day in self.days)


def find_span(folder: Folder, first_day: date | None = None, last_day: date | None = None) -> Span:
    """Finds the periods to settle, from the members' first forecast or reading to their last.

    Without `last_day`, days after the last reading are not yet due.
    """
    if first_day and last_day and first_day > last_day:
        raise InputError(f"--from {first_day} is after --to {last_day}")
    calendar = Calendar.of(folder.settings)
    low = calendar.start_of(first_day) if first_day else -np.inf
    high = calendar.periods_of(min(last_day, LAST_DAY)).stop if last_day else np.inf
    forecast, metered = (_members_periods(table, folder) for table in (folder.forecasts, folder.readings))
    everything = np.union1d(forecast, metered)
    chosen = everything[(everything >= low) & (everything < high)]
    if not len(chosen):
        raise InputError(_nothing_to_settle(folder, everything, calendar))
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > OUTLIER_GAP_SECONDS) + 1)
    run = max(runs, key=len)
    outliers = np.setdiff1d(chosen, run)
    due = run
    if last_day is None and len(metered := np.intersect1d(metered, run)):
        due = run[run < calendar.periods_of(calendar.day_of(int(metered[-1]))).stop]
    # The chosen days are settled whole, even empty ones, if the data goes on beyond them.
    near = everything[(everything >= run[0] - OUTLIER_GAP_SECONDS) & (everything <= run[-1] + OUTLIER_GAP_SECONDS)]
    start = low if near[0] < low else due[0]
    end = high if near[-1] >= high else calendar.after(int(due[-1]))
    check_days_exist(calendar, calendar.day_of(int(start)), calendar.day_of(int(end) - 1))
    not_due = sum(piece.rows["period_start"].is_between(end, run[-1]).sum() for piece in folder.forecasts.pieces())
    return Span(calendar, int(start), int(end), _outliers(folder, outliers.tolist()), int(not_due), (low, high))


def _members_periods(table: Table, folder: Folder) -> np.typing.NDArray[np.int64]:
    known = pl.col("member").is_in(folder.members.rows["member"].implode())
    periods = np.empty(0, np.int64)
    for piece in table.pieces():
        periods = np.union1d(periods, piece.rows.select(pl.col("period_start").filter(known).unique()).to_series())
    return periods


def _nothing_to_settle(folder: Folder, periods: np.typing.NDArray[np.int64], calendar: Calendar) -> str:
    if not len(periods):
        return (
            f"{folder.forecasts.name} and {folder.readings.name} have no usable row for anyone in {folder.members.name}"
        )
    first, last = calendar.day_of(int(periods[0])), calendar.day_of(int(periods[-1]))
    return f"there is no data between --from and --to; the folder covers {first} to {last}"


def _outliers(folder: Folder, periods: list[int]) -> pl.DataFrame:
    reason = (
        f"the period is over {OUTLIER_GAP_DAYS} days from the rest of the data; check its date, or use --from and --to"
    )
    frames = [
        piece.rows.filter(pl.col("period_start").is_in(periods)).with_columns(file=pl.lit(table.name))
        for table in (folder.forecasts, folder.readings)
        if periods
        for piece in table.pieces()
    ]
    outliers = (frame.with_columns(reason=pl.lit(reason)).select(REJECTED.names()) for frame in frames)
    return pl.concat([REJECTED.to_frame(), *outliers])
