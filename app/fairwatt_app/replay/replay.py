"""A replay from start to end: check the folder, feed an engine, and write the results."""

import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection
from rich.console import Console
from rich.progress import Progress

from fairwatt.errors import BooksError, InputError
from fairwatt.files import KINDS, Folder
from fairwatt.rules.periods import format_instant
from fairwatt_app.replay.engines import Engine
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.replay.outputs import write_outputs
from fairwatt_app.replay.report.page import write_report
from fairwatt_app.replay.span import Span
from fairwatt_app.replay.summary import print_summary
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.books.projection import insert_columns

EngineFactory = Callable[[Path], AbstractContextManager[Engine]]


def replay(folder: Folder, span: Span, out: Path, open_engine: EngineFactory) -> None:
    """Earlier results in `out` stay until the new ones are ready. Raises if any period is unsettled."""
    feed, console = Feed(folder, span), Console(highlight=False)
    for table in (getattr(folder, kind) for kind in KINDS):
        for warning in table.warnings:
            print(f"Warning: {table.name}: {warning}", file=sys.stderr)
    make_folder(out)
    with tempfile.TemporaryDirectory(prefix=".replay-", dir=out) as name:
        scratch = Path(name).resolve()
        _settle(feed, span, open_engine(scratch))
        results = _write_results(scratch, folder, span)
        (out / f"{FILE_NAME}.wal").unlink(missing_ok=True)
        for path in results:
            path.replace(out / path.name)
    with Ledger(out / FILE_NAME, read_only=True) as ledger, ledger.cursor() as books:
        print_summary(books, folder.settings, span, console)
        console.print(f"The results are in {out}; start with report.html.", markup=False, soft_wrap=True)
        _check_all_settled(books, folder, span)


def _write_results(scratch: Path, folder: Folder, span: Span) -> list[Path]:
    results = scratch / "results"
    results.mkdir()
    with Ledger(scratch / FILE_NAME) as ledger:
        _add_unsent_rows(ledger.cursor(), folder, span)
    with Ledger(scratch / FILE_NAME, read_only=True) as ledger, ledger.cursor() as books:
        write_outputs(books, results)
        write_report(books, folder.settings, results / "report.html")
    return [scratch / FILE_NAME, *results.iterdir()]


def _settle(feed: Feed, span: Span, opened: AbstractContextManager[Engine]) -> None:
    stderr = Console(stderr=True)
    with Progress(console=stderr, transient=True, disable=not stderr.is_terminal) as progress:
        task = progress.add_task("Starting", total=span.periods)
        with opened as engine:
            for periods in feed.steps:
                engine.send(feed.events(periods))
                progress.update(task, advance=len(periods), description=str(span.calendar.day_of(periods[-1])))
            progress.update(task, description="Finishing")
            engine.finish()


def _add_unsent_rows(ledger: Connection, folder: Folder, span: Span) -> None:
    """Bad rows that never became events. Those outside --from and --to are left out like their neighbours."""
    period = pl.col("period_start")
    unreadable = [getattr(folder, kind).rejected.with_columns(kind=pl.lit(kind)) for kind in KINDS]
    strangers = [
        table.rows.filter(~period.is_between(span.start, span.end - 1))
        .join(folder.members.rows, on="member", how="anti")
        .join(span.outliers, on="period_start", how="anti")
        .select("line", "member", period, file=pl.lit(table.name), kind=pl.lit(table.kind))
        .with_columns(reason=pl.format("'{}' is not in {}", "member", pl.lit(folder.members.name)))
        for table in (folder.forecasts, folder.readings)
    ]
    rows = pl.concat([*unreadable, span.outliers, *strangers], how="diagonal").rename({"file": "source"})
    chosen = rows.filter(period.is_between(*span.chosen, closed="left").fill_null(True))
    with ledger:
        insert_columns(ledger, "rejections", chosen.to_arrow())


def _check_all_settled(ledger: Connection, folder: Folder, span: Span) -> None:
    parked = ledger.execute("FROM parked_periods ORDER BY period_start").fetchall()
    if parked:
        period, missing = parked[0]
        count = "1 period is" if len(parked) == 1 else f"{len(parked):,} periods are"
        raise InputError(
            f"{count} not settled for want of a price. The first, {format_instant(period)}, lacks {missing}; "
            + _price_remedy(ledger, folder, period)
        )
    (settled,) = ledger.execute("SELECT count(*) FROM net_periods").fetchall()[0]
    if settled != span.periods:
        raise BooksError(f"only {settled:,} of {span.periods:,} periods were settled; see rejections.csv")


def _price_remedy(ledger: Connection, folder: Folder, period: int) -> str:
    name, rows = folder.prices.name, folder.prices.rows
    rejected = "SELECT line, reason FROM rejections WHERE source = ? AND period_start = ? ORDER BY line"
    if found := ledger.execute(rejected, [name, period]).fetchall():
        return f"line {found[0][0]} of {name} was rejected: {found[0][1]}"
    day_ahead_only = rows["up_per_mwh"].null_count() == rows["down_per_mwh"].null_count() == len(rows) > 0
    if day_ahead_only and folder.settings.tariff.rule != "penalty":
        return f'add imbalance prices to {name}, or set tariff.rule = "penalty", which needs only day-ahead prices'
    return f"add it to {name}, or choose other days with --from and --to"
