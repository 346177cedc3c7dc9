"""An audit from start to end, as `fairwatt audit` and `fairwatt.audit` both run it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from fairwatt.files import write_csv
from fairwatt.reporting.document import Document
from fairwatt.rules.money import to_decimal
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.frames import exact_amounts
from fairwatt_app.replay.loading import load_days
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.audit.findings import Finding, audit, best_of, choose_members, with_partners
from fairwatt_app.research.audit.report import audit_document
from fairwatt_app.research.audit.rewriting import settled_gain_micros
from fairwatt_app.research.audit.tables import AMOUNTS, findings_table
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.settling import settle

PAGE_NAME = "audit.html"


@dataclass(frozen=True, eq=False)
class AuditResult:
    """`findings` has the columns of `audit.csv`.

    Where bidding or storage would answer a misreport, the findings are approximate, and `settled_gain` is what
    the best one gains when the services settle it in full. Otherwise it is None.
    """

    findings: pl.DataFrame
    settled_gain: Decimal | None
    report: Document = field(repr=False)


def audit_folder(
    folder: Path,
    *,
    config: Path | None,
    first: date | None,
    last: date | None,
    out: Path | None,
    members: Sequence[str],
    progress: Progress = ignore,
) -> AuditResult:
    inputs, span = load_days(folder, config, first, last, progress)
    audited = choose_members(inputs, span, members)
    if out:
        make_folder(out)
    books = settle(inputs, span, watched=with_partners(inputs, audited), progress=progress)
    findings, gain_micros = audit(books, audited), None
    if not books.offers_are_plain:
        best = best_of(findings)
        gain_micros = settled_gain_micros(inputs, span, books, best.member, best.misreport, progress=progress)
    return audit_result(books, findings, out, settled_gain_micros=gain_micros)


def audit_result(
    books: Books, findings: Sequence[Finding], out: Path | None, *, settled_gain_micros: int | None
) -> AuditResult:
    """Makes the table and the report, and writes them if there is a folder for them."""
    table = findings_table(books, findings)
    report = audit_document(books, findings, settled_gain_micros=settled_gain_micros)
    if out:
        write_csv(table, out / "audit.csv")
        report.write(out / PAGE_NAME)
    settled_gain = None if settled_gain_micros is None else to_decimal(settled_gain_micros)
    return AuditResult(table.with_columns(exact_amounts(*AMOUNTS)), settled_gain, report)
