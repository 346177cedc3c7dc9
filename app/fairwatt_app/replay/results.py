"""Completes a replay's ledger, and writes its CSV files and its report."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.files import KINDS, Folder, write_csv
from fairwatt.files.folder import HOUSE
from fairwatt.files.writing import forecasts_file
from fairwatt_app.replay.outputs import write_outputs
from fairwatt_app.replay.report.page import write_report
from fairwatt_app.replay.span import Span
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.books.projection import insert_columns


def publish_results(folder: Folder, span: Span, scratch: Path, out: Path, *, ledger_only: bool) -> None:
    """From the ledger in `scratch`. The files are moved to `out` only when all are ready."""
    (results := scratch / "results").mkdir()
    with Ledger(scratch / FILE_NAME) as ledger:
        _add_unsent_rows(ledger.cursor(), folder, span)
        if not ledger_only:
            _write_results(ledger, folder, results)
    for stale in (f"{FILE_NAME}.wal", HOUSE):
        (out / stale).unlink(missing_ok=True)
    for path in [scratch / FILE_NAME, *results.iterdir()]:
        path.replace(out / path.name)


def _write_results(ledger: Ledger, folder: Folder, results: Path) -> None:
    with ledger.cursor() as books:
        write_outputs(books, results)
        write_report(books, folder.settings, results / "report.html")
    if not folder.house.rows.is_empty():
        write_csv(forecasts_file(folder.house.rows), results / HOUSE)


def _add_unsent_rows(ledger: Connection, folder: Folder, span: Span) -> None:
    """Records the bad rows that never became events as rejections, unless they are outside the chosen days."""
    is_chosen = pl.col("period_start").is_between(*span.chosen, closed="left").fill_null(True)
    with ledger:
        for rows in _unsent_rows(folder, span):
            if len(chosen := rows.filter(is_chosen)):
                insert_columns(ledger, "rejections", chosen.rename({"file": "source"}).to_arrow())


def _unsent_rows(folder: Folder, span: Span) -> Iterator[pl.DataFrame]:
    for kind in KINDS:
        yield from (piece.rejected.with_columns(kind=pl.lit(kind)) for piece in getattr(folder, kind).pieces())
    yield span.outliers.with_columns(kind=pl.lit(None, pl.String))
    for piece in chain(folder.forecasts.pieces(), folder.readings.pieces()):
        outside = piece.rows.filter(~pl.col("period_start").is_between(span.start, span.end - 1))
        strangers = outside.join(folder.members.rows, "member", "anti").join(span.outliers, "period_start", "anti")
        reason = pl.format("'{}' is not in {}", "member", pl.lit(folder.members.name))
        yield strangers.select(
            "line", "member", "period_start", file=pl.lit(piece.name), kind=pl.lit(piece.kind), reason=reason
        )
