"""The routes for the trader's invoice. All are for operators."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Request
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from fairwatt.events.money import Month
from fairwatt.files import ReadOptions
from fairwatt.files.options import DateOrder, DecimalMark
from fairwatt.files.trader import read_invoice_lines
from fairwatt.rules.money import to_decimal
from fairwatt_services.back_office.api.books import Number, act
from fairwatt_services.back_office.api.routing import FILE_BODY, Operator, TheOffice, router
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.trader import entering
from fairwatt_services.back_office.books.money.trader.difference import Sides, difference_of
from fairwatt_services.back_office.books.money.trader.invoices import invoices_of
from fairwatt_services.back_office.books.money.units import cents_to_decimal, to_cents

InPath = Annotated[Month, Path(description="As 2024-06.")]

routes = router("The trader's invoice")


class Sent(BaseModel):
    model_config = ConfigDict(extra="forbid")


class InvoiceTotals(Sent):
    reference: str = Field(description="The trader's number for the invoice.")
    amount: Decimal = Field(description="Before VAT and after charges. It is negative if the cooperative pays.")
    energy_mwh: Decimal | None = None
    charges: Decimal | None = Field(None, description="What the trader took off to reach the amount.")


class InvoiceFile(Sent):
    reference: str = Field(description="The trader's number for the invoice.")
    total: Decimal | None = Field(None, description="Before VAT, if the lines do not come to it.")
    negated: bool = Field(False, description="Whether the file writes what the cooperative receives as negative.")
    decimal: DecimalMark | None = Field(None, description="For a file with numbers such as 1.234.")
    date_order: DateOrder | None = Field(None, description="For a file with dates such as 01/02/2024.")


class Withdrawal(Sent):
    reason: str


class Booking(Sent):
    number: int = Field(description="The comparison's `next_adjustment`, so that a repeat books nothing.")
    amount: Decimal = Field(description="What is open, or a part of it.")
    borne_by: Literal["all", "cooperative"] = Field(description="`all` shares it among the members by energy.")
    reason: str


class TraderInvoice(BaseModel):
    number: int
    reference: str
    amount: Decimal
    notes: list[str] = Field(description="How its file was read.")
    withdrawn_for: str | None


class ComparedDay(BaseModel):
    day: date
    invoiced_kwh: float | None
    books_kwh: float
    invoiced: Decimal
    books: Decimal
    volume: Decimal | None
    price: Decimal | None


class Comparison(BaseModel):
    """A month's invoices less its income. Volume and price are null if the invoices give no energy."""

    month: str
    invoiced: Decimal
    books: Decimal
    difference: Decimal
    volume: Decimal | None
    price: Decimal | None
    other: Decimal
    booked: Decimal
    open: Decimal
    next_adjustment: int
    invoices: list[TraderInvoice]
    days: list[ComparedDay]


@routes.get("/months/{month}/trader", summary="Compare the trader's invoices with the books")
def comparison(office: TheOffice, _: Operator, month: InPath) -> Comparison:
    """Says where a month's invoices differ from its income, and how much of that is open. For operators."""
    currency = office.settings().currency
    with office.ledger.cursor() as ledger:
        ledger.begin()
        found = difference_of(ledger, month)
        invoices = invoices_of(ledger, month)
        number = money.next_adjustment(ledger)
    names = ("invoiced", "books", "volume", "price", "other", "booked", "open")
    cents = {name: getattr(found, f"{name}_cents") for name in names} | {"difference": found.cents}
    amounts: dict[str, Any] = {name: c if c is None else cents_to_decimal(c, currency) for name, c in cents.items()}
    return Comparison(
        month=month,
        next_adjustment=number,
        invoices=[TraderInvoice(**invoice, amount=to_decimal(invoice["amount_micros"])) for invoice in invoices],
        days=[_day(day, sides) for day, sides in found.days.items()],
        **amounts,
    )


@routes.post("/months/{month}/trader/totals", summary="Enter an invoice's totals")
def enter_totals(office: TheOffice, operator: Operator, month: InPath, totals: InvoiceTotals) -> Comparison:
    """A month's invoices add up, and each reference can be entered once. For operators."""
    act(office, operator, entering.enter_totals, month=month, **dict(totals))
    return comparison(office, operator, month)


@routes.post("/months/{month}/trader/lines", summary="Upload an invoice's lines", openapi_extra=FILE_BODY)
async def enter_lines(
    request: Request, office: TheOffice, operator: Operator, month: InPath, given: Annotated[InvoiceFile, Query()]
) -> Comparison:
    """The body is the file itself, as CSV or a workbook. For operators."""
    body = await request.body()
    options = ReadOptions(decimal=given.decimal, date_order=given.date_order)

    def enter() -> Comparison:
        lines = read_invoice_lines(body, name="the invoice", settings=office.settings(), options=options)
        terms = {"reference": given.reference, "total": given.total, "is_negated": given.negated}
        act(office, operator, entering.enter_lines, lines=lines, month=month, **terms)
        return comparison(office, operator, month)

    async with request.app.state.large_bodies:
        return await run_in_threadpool(enter)


@routes.post("/trader-invoices/{number}/withdraw", status_code=204, summary="Withdraw an invoice")
def withdraw(office: TheOffice, operator: Operator, number: Number, withdrawal: Withdrawal) -> None:
    """The invoice no longer counts. What was booked for it stays, and so is open again. For operators."""
    act(office, operator, entering.withdraw_invoice, invoice=number, reason=withdrawal.reason)


@routes.post("/months/{month}/trader/bookings", summary="Book or share the difference")
def book(office: TheOffice, operator: Operator, month: InPath, booking: Booking) -> Comparison:
    """Makes an adjustment for no more than is open. For operators."""
    cents = to_cents(booking.amount, office.settings().currency)
    terms = booking.model_dump(exclude={"amount"})
    act(office, operator, money.adjust, amount_cents=cents, month=month, source="trader", **terms)
    return comparison(office, operator, month)


def _day(day: date, sides: Sides) -> ComparedDay:
    micros = {name: getattr(sides, f"{name}_micros") for name in ("invoiced", "books", "volume", "price")}
    amounts: dict[str, Any] = {name: m if m is None else to_decimal(m) for name, m in micros.items()}
    invoiced_kwh = sides.invoiced_wh and sides.invoiced_wh / 1000
    return ComparedDay(day=day, invoiced_kwh=invoiced_kwh, books_kwh=sides.books_wh / 1000, **amounts)
