"""The routes for files: invoices, a closed month's journal and zip, and a day's offers."""

from typing import Annotated

from fastapi import Depends, HTTPException, Path, Query, Response

from fairwatt.client.money_answers import Invoice
from fairwatt.errors import InputError
from fairwatt.events.members import Day
from fairwatt.events.money import Month
from fairwatt_services.back_office.api.books import Number
from fairwatt_services.back_office.api.routing import Caller, Operator, TheOffice, readable_member, router
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents import invoices as issued
from fairwatt_services.back_office.books.documents.files import Form
from fairwatt_services.back_office.books.documents.offers import OffersForm
from fairwatt_services.back_office.books.money.units import cents_to_decimal
from fairwatt_services.back_office.office.books import invoice_download, invoices_for, month_download, offers_download
from fairwatt_services.back_office.office.downloads import download

routes = router("Money")


def closed_month(office: TheOffice, _: Operator, month: Annotated[Month, Path(description="As 2024-06.")]) -> str:
    if not office.query("FROM closings WHERE month = ?", month):
        raise HTTPException(404, f"{month} is not closed")
    return month


ClosedMonth = Annotated[str, Depends(closed_month)]


@routes.get("/invoices", summary="List invoices")
def invoices(
    office: TheOffice,
    caller: Caller,
    member: Annotated[str | None, Query(max_length=64, description="An operator names a member or a month.")] = None,
    month: Month | None = None,
) -> list[Invoice]:
    """Lists invoices and credit notes, newest first. For their owner and for operators."""
    if member or not caller.is_operator:
        member = readable_member(office, caller, member)
    elif month is None:
        raise InputError("name the member or the month")
    with office.ledger.cursor() as ledger:
        return [_invoice(found) for found in invoices_for(caller, ledger, member=member or None, month=month)]


@routes.get("/invoices/{number}/{form}", summary="Download an invoice", response_class=Response)
def invoice_file(office: TheOffice, caller: Caller, number: Number, form: Form) -> Response:
    """Gives an invoice as a PDF, or as EN 16931 XML. For its owner and for operators."""
    with office.ledger.cursor() as ledger:
        if (file := invoice_download(caller, ledger, number, form)) is None:
            raise HTTPException(404, "this token has no such invoice")
    return file


@routes.get("/offers/{day}/{form}", summary="Download a day's offers", response_class=Response)
def offers_file(office: TheOffice, _: Operator, day: Day, form: OffersForm) -> Response:
    """Gives a day's offers in MW, as the trader gets them by mail. For operators."""
    if (file := offers_download(office, day, form)) is None:
        raise HTTPException(404, f"{day} has no offers yet")
    return file


@routes.get("/months/{month}/journal", summary="Download a month's journal", response_class=Response)
def journal(office: TheOffice, closed: ClosedMonth) -> Response:
    """Gives a closed month as one balanced entry in cents. For operators."""
    with office.ledger.cursor() as ledger:
        return download(f"journal-{closed}.csv", money.month_journal_csv(ledger, closed))


@routes.get("/months/{month}/documents", summary="Download a month's documents", response_class=Response)
def documents(office: TheOffice, closed: ClosedMonth) -> Response:
    """Gives a closed month's statements, invoices, journal and bank files as one zip. For operators."""
    return month_download(office, closed)


def _invoice(found: issued.Invoice) -> Invoice:
    amounts = {
        name: cents_to_decimal(getattr(found, f"{name}_cents"), found.currency) for name in ("net", "vat", "total")
    }
    return Invoice(**vars(found), **amounts, is_credit_note=found.is_credit_note, vat_percent=found.vat_percent)
