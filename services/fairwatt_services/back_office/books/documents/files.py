"""An invoice's files, and all of a month's documents as one zip."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from io import RawIOBase
from typing import Any, Literal
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from duckdb import DuckDBPyConnection as Connection

from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.invoices import Contents, Invoice, invoices_csv, list_invoices
from fairwatt_services.back_office.books.money.items import month_sections
from fairwatt_services.back_office.books.money.statement_files import sections_csv
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.queries import rows

Form = Literal["pdf", "xml"]
FORMS: tuple[Form, ...] = ("pdf", "xml")
EARLIEST_IN_ZIP = (1980, 1, 1, 0, 0, 0)


def invoice_file(ledger: Connection, invoice: Invoice, form: Form) -> bytes:
    settings = recorded_settings(ledger, invoice.log_offset)
    return _render(Contents(invoice, settings, money.sections_of(ledger, invoice.statement)), form)


def _render(contents: Contents, form: Form) -> bytes:
    """Their libraries are slow to import, and most processes never need them."""
    from fairwatt_services.back_office.books.documents.invoice_pdf import invoice_pdf
    from fairwatt_services.back_office.books.documents.invoice_xml import invoice_xml

    return invoice_pdf(contents) if form == "pdf" else invoice_xml(contents)


def month_zip(ledger: Connection, month: str) -> Iterator[bytes]:
    """Pieces of the zip of a closed month, a document at a time. The cursor must stay open meanwhile."""
    (closing,), pipe = rows(ledger, "FROM closings WHERE month = $month", month=month), _Pipe()
    made_at = max(datetime.fromtimestamp(closing["at"], UTC).timetuple()[:6], EARLIEST_IN_ZIP)
    with ZipFile(pipe, "w") as archive:
        for name, content in _documents(ledger, month, closing["log_offset"]):
            archive.writestr(ZipInfo(f"{month}/{name}", made_at), content, ZIP_DEFLATED)
            yield pipe.take()
    yield pipe.take()


def _documents(ledger: Connection, month: str, offset: int) -> Iterator[tuple[str, bytes]]:
    """No name holds a user's text."""
    settings = recorded_settings(ledger, offset)
    invoices = {invoice.statement: invoice for invoice in list_invoices(ledger, month=month)}
    yield f"journal-{month}.csv", money.month_journal_csv(ledger, month)
    yield f"statements-{month}.csv", b"".join(money.month_csv(ledger, month))
    if invoices:
        yield f"invoices-{month}.csv", b"".join(invoices_csv(ledger, month))
    yield from _bank_files(ledger, (payout for payout in money.list_payouts(ledger) if payout.month == month))
    for sections in month_sections(ledger, month):
        yield f"statements/statement-{sections[0].statement.reference}.csv", sections_csv(sections)
        if invoice := invoices.get(sections[0].statement.number):
            contents = Contents(invoice, settings, sections)
            yield from ((f"invoices/{invoice.file_stem}.{form}", _render(contents, form)) for form in FORMS)


def _bank_files(ledger: Connection, payouts: Iterable[money.Payout]) -> Iterator[tuple[str, bytes]]:
    files = (money.payout_file(ledger, payout.number, part + 1) for payout in payouts for part in range(payout.files))
    return ((f"bank/{file.name}", file.content) for file in files)


class _Pipe(RawIOBase):
    """Holds what is written until it is taken. It cannot seek, so the zip is written straight through."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
