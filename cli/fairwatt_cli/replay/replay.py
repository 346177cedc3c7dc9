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
from fairwatt_cli.replay.engines import Engine
from fairwatt_cli.replay.feed import Feed
from fairwatt_cli.replay.outputs import write_outputs
from fairwatt_cli.replay.span import Span
from fairwatt_cli.replay.summary import print_summary
from fairwatt_cli.report.page import write_report
from fairwatt_services.back_office.ledger.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.ledger.projection import insert_columns

EngineFactory = Callable[[Path], AbstractContextManager[Engine]]


def replay(folder: Folder, span: Span, out: Path, open_engine: EngineFactory) -> None:
    """Earlier results in `out` stay until the new ones are ready. Raises if any period is unsettled."""
    feed, console = Feed(folder, span), Console(highlight=False)
    for table in (getattr(folder, kind) for kind in KINDS):
        for warning in table.warnings:
            print(f"Warning: {table.name}: {warning}", file=sys.stderr)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file; --out must name a folder")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".replay-", dir=out) as name:
        scratch = Path(name).resolve()
        _settle(feed, span, open_engine(scratch))
        (out / f"{FILE_NAME}.wal").unlink(missing_ok=True)
        with Ledger(scratch / FILE_NAME) as ledger:
            _add_unreadable_rows(ledger.cursor(), folder, span)
        (scratch / FILE_NAME).replace(out / FILE_NAME)
    with Ledger(out / FILE_NAME, read_only=True) as ledger, ledger.cursor() as books:
        write_outputs(books, out)
        write_report(books, folder.settings, out / "report.html")
        print_summary(books, folder.settings, span, console)
        console.print(f"The results are in {out}; start with report.html.", markup=False, soft_wrap=True)
        _check_all_settled(books, folder, span)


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


def _add_unreadable_rows(ledger: Connection, folder: Folder, span: Span) -> None:
    """They never became events. Those of periods outside the replay are left out like their neighbours."""
    unreadable = pl.concat([getattr(folder, kind).rejected.with_columns(kind=pl.lit(kind)) for kind in KINDS])
    inside = unreadable.filter(pl.col("period_start").is_between(span.start, span.end - 1).fill_null(True))
    rows = pl.concat([inside, span.strays], how="diagonal").rename({"file": "source"})
    with ledger:
        insert_columns(ledger, "rejections", rows.to_arrow())


def _check_all_settled(ledger: Connection, folder: Folder, span: Span) -> None:
    parked = ledger.execute("FROM parked_periods ORDER BY period_start").fetchall()
    if parked:
        period, missing = parked[0]
        count = "1 period is" if len(parked) == 1 else f"{len(parked):,} periods are"
        raise InputError(
            f"{count} not settled for want of a price. The first, {format_instant(period)}, lacks {missing}; "
            f"add it to {folder.prices.name}, or choose other days with --from and --to"
        )
    (settled,) = ledger.execute("SELECT count(*) FROM net_periods").fetchall()[0]
    if settled != span.periods:
        raise BooksError(f"only {settled:,} of {span.periods:,} periods were settled; see rejections.csv")
