"""Sends month-end actions to the ledger, and checks who may read a statement or an invoice."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection as Connection
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.money import MoneyEvent
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.files import Form, invoice_file, month_zip
from fairwatt_services.back_office.books.documents.invoices import Invoice, list_invoices
from fairwatt_services.back_office.books.documents.offers import MEDIA_TYPES, OffersForm, offers_file
from fairwatt_services.back_office.books.money.statements import statements_between
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.office.office import Office


def enter(office: Office, event: MoneyEvent, *, wait_seconds: float) -> bool:
    """Publishes a money event, and says whether the ledger applied it within `wait_seconds`.

    Raises InputError if the ledger refused it.
    """
    office.publish([event])
    with office.ledger.cursor() as ledger:
        office.wait_until(lambda: money.outcome(ledger, event), wait_seconds)
        outcome = money.outcome(ledger, event)
    if outcome and outcome.refusal:
        raise InputError(outcome.refusal)
    return outcome is not None


def may_read(reader: Principal, section: money.Statement) -> bool:
    """An owner sees what was made out to it, and what its plants were stated before they had an owner."""
    return section.owner == reader.owner if reader.owner and section.owner else reader.may_read(section.member)


def sections_for(reader: Principal, ledger: Connection, number: int) -> list[money.Section]:
    """The sections of a statement that the reader may see. One plant's token sees only that plant's."""
    return [section for section in money.sections_of(ledger, number) if may_read(reader, section.statement)]


def statements_for(reader: Principal, ledger: Connection, member: str) -> list[money.Statement]:
    return [section for section in money.list_statements(ledger, member=member) if may_read(reader, section)]


def invoices_for(reader: Principal, ledger: Connection, **which: Any) -> list[Invoice]:
    """Those of `list_invoices` whose every plant the reader may see."""

    def is_readable(invoice: Invoice) -> bool:
        sections = statements_between(ledger, invoice.statement, invoice.statement)
        return all(may_read(reader, section) for section in sections)

    return [invoice for invoice in list_invoices(ledger, **which) if reader.is_operator or is_readable(invoice)]


def invoice_download(reader: Principal, ledger: Connection, number: int, form: Form) -> Response | None:
    """Returns None if there is no such invoice, or if the reader may not see it."""
    if (invoice := next(iter(invoices_for(reader, ledger, number=number)), None)) is None:
        return None
    return download(f"{invoice.file_stem}.{form}", invoice_file(ledger, invoice, form), f"application/{form}")


def month_download(office: Office, month: str) -> Response:
    """The month must be closed."""
    return download(f"month-{month}.zip", streamed(office, lambda ledger: month_zip(ledger, month)), "application/zip")


def offers_download(office: Office, day: date, form: OffersForm) -> Response | None:
    """Returns None until the day's first gate has closed."""
    with office.ledger.cursor() as ledger:
        file = offers_file(ledger, office.settings(), day, form)
    return download(file.name, file.content, MEDIA_TYPES[form]) if file else None


def streamed(office: Office, pieces: Callable[[Connection], Iterator[bytes]]) -> Iterator[bytes]:
    """A request's cursor is closed before the first piece is asked for, so this has its own, on one snapshot."""
    with office.ledger.cursor() as ledger:
        ledger.begin()
        yield from pieces(ledger)
