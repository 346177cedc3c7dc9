"""A finished replay: its ledger, and whether every period in it was settled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import BooksError, InputError
from fairwatt.events.feedback import CORRECTION
from fairwatt.files import Folder
from fairwatt.reporting.document import Document
from fairwatt.rules.periods import format_instant
from fairwatt_app.frames import utc_instants
from fairwatt_app.replay.span import Span
from fairwatt_app.replay.summary import summarise
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger

WAITING = "SELECT period_start, missing FROM parked_periods ORDER BY period_start"


@dataclass(frozen=True)
class FinishedReplay:
    ledger: Connection
    folder: Folder
    span: Span

    def summary(self) -> Document:
        return summarise(self.ledger, self.folder.settings, self.span)

    def unsettled(self) -> pl.DataFrame:
        """The periods that lack a price, and which prices each one lacks."""
        waiting: pl.DataFrame = self.ledger.sql(WAITING).pl()
        return waiting.with_columns(utc_instants(pl.col("period_start")))

    def check_all_settled(self) -> None:
        """Raises InputError if a period lacks a price, and BooksError if one is unsettled for any other reason."""
        waiting = self.ledger.execute(WAITING).fetchall()
        if too_large := [period for period, missing in waiting if missing == CORRECTION]:
            raise InputError(
                f"the amounts of {format_instant(too_large[0])} are too large for the books, so it is not settled; "
                "check the units of the capacities, readings and prices, and the tariff's settings"
            )
        if waiting:
            period, missing = waiting[0]
            count = "1 period is" if len(waiting) == 1 else f"{len(waiting):,} periods are"
            raise InputError(
                f"{count} not settled for want of a price. The first, {format_instant(period)}, lacks {missing}; "
                + self._price_remedy(period)
            )
        (settled,) = self.ledger.execute("SELECT count(*) FROM net_periods").fetchall()[0]
        if settled != self.span.periods:
            raise BooksError(f"only {settled:,} of {self.span.periods:,} periods were settled; see rejections.csv")

    def _price_remedy(self, period: int) -> str:
        name, rows = self.folder.prices.name, self.folder.prices.rows
        rejected = "SELECT line, reason FROM rejections WHERE source = ? AND period_start = ? ORDER BY line"
        if found := self.ledger.execute(rejected, [name, period]).fetchall():
            return f"line {found[0][0]} of {name} was rejected: {found[0][1]}"
        day_ahead_only = rows["up_per_mwh"].null_count() == rows["down_per_mwh"].null_count() == len(rows) > 0
        if day_ahead_only and self.folder.settings.tariff.rule != "penalty":
            return f'add imbalance prices to {name}, or set tariff.rule = "penalty", which needs only day-ahead prices'
        return f"add it to {name}, or choose other days with --from and --to"


@contextmanager
def open_finished(results: Path, folder: Folder, span: Span) -> Iterator[FinishedReplay]:
    with Ledger(results / FILE_NAME, read_only=True) as ledger, ledger.cursor() as books:
        yield FinishedReplay(books, folder, span)
