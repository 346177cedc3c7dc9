"""`report.html`: one self-contained page about a replay."""

from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from fairwatt.reporting.document import Document
from fairwatt.settings import Settings
from fairwatt_app.replay.report import (
    calibration,
    completeness,
    income,
    members,
    output,
    overview,
    quality,
    ranking,
    rules,
    storage,
)
from fairwatt_app.replay.report.books import Books

RESULTS = (income, members, output, calibration, storage, ranking)


def write_report(ledger: Connection, settings: Settings, path: Path) -> None:
    books = Books(ledger, settings)
    parts = (overview, *(RESULTS if books.total.periods else ()), completeness, quality, rules)
    sections = [section for part in parts if (section := part.section(books))]
    Document(settings.name, sections, _subtitle(books)).write(path)


def _subtitle(books: Books) -> str:
    if not books.total.periods:
        return "Settlement report"
    first, last = books.first_day, books.last_day
    days = f"{first}" if first == last else f"{first} to {last}"
    return f"Settlement report for {days}, net of all corrections. Times are in {books.settings.timezone}."
