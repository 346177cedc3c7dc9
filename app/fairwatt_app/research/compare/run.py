"""A comparison from start to end, as `fairwatt compare` and `fairwatt.compare` both run it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from fairwatt.files import write_csv
from fairwatt.reporting.document import Document
from fairwatt.settings.pay import TariffRule
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.frames import exact_amounts
from fairwatt_app.replay.loading import load_days
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.compare.outcomes import TariffResult, check_choices, choose_tariffs, compare
from fairwatt_app.research.compare.report import comparison_document
from fairwatt_app.research.compare.tables import CORE_AMOUNTS, PAY_AMOUNTS, core_table, pay_table
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.settling import settle

PAGE_NAME = "compare.html"


@dataclass(frozen=True, eq=False)
class CompareResult:
    """`pay` has the columns of `compare.csv`, and `core` those of `core.csv`.

    `left_out` says why a tariff could not be worked out.
    """

    pay: pl.DataFrame
    core: pl.DataFrame
    left_out: dict[TariffRule, str]
    report: Document = field(repr=False)


def compare_folder(
    folder: Path,
    *,
    config: Path | None,
    first: date | None,
    last: date | None,
    out: Path | None,
    tariffs: Sequence[str],
    price_per_mwh: float | None,
    exact: bool,
    progress: Progress = ignore,
) -> CompareResult:
    rules = check_choices(tariffs, price_per_mwh)
    inputs, span = load_days(folder, config, first, last, progress)
    if out:
        make_folder(out)
    books = settle(inputs, span, progress=progress)
    chosen, left_out = choose_tariffs(books, rules, price_per_mwh)
    results = list(compare(inputs, span, books, chosen, exact=exact, progress=progress))
    return compare_result(books, results, left_out, out)


def compare_result(
    books: Books, results: Sequence[TariffResult], left_out: dict[TariffRule, str], out: Path | None
) -> CompareResult:
    """Makes the tables and the report, and writes them if there is a folder for them."""
    pay, core = pay_table(books, results), core_table(books, results)
    report = comparison_document(books, results, left_out)
    if out:
        write_csv(pay, out / "compare.csv")
        write_csv(core, out / "core.csv")
        report.write(out / PAGE_NAME)
    pay, core = pay.with_columns(exact_amounts(*PAY_AMOUNTS)), core.with_columns(exact_amounts(*CORE_AMOUNTS))
    return CompareResult(pay, core, left_out, report)
