"""The trader's invoice for a month: entering it, where it differs from the books, and booking the difference."""

from typing import Any

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions
from fairwatt.files.trader import read_invoice_lines
from fairwatt.rules.periods import ONE_DAY
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.closing import count_periods
from fairwatt_services.back_office.books.money.trader import entering
from fairwatt_services.back_office.books.money.trader.difference import difference_of, invoiced_months
from fairwatt_services.back_office.books.money.trader.invoices import invoices_of
from fairwatt_services.back_office.books.money.units import span_of, to_cents
from fairwatt_services.back_office.web.page_request import PageRequest, around_month
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.words import url

BEARERS = {"cooperative": "The cooperative", "all": "All members, by energy"}
DECIMALS = {"": "As the file shows", "point": "A point: 1,234.56", "comma": "A comma: 1.234,56"}
DATE_ORDERS = {"": "As the file shows", "day-first": "Day first: 31/01", "month-first": "Month first: 01/31"}
_ENTERED = "The invoice is entered. Nothing is booked until you say so."


def page(request: PageRequest) -> Response:
    month = _month(request)
    ledger = request.ledger
    start, end = span_of(month, request.calendar)
    bookings = [each for each in money.list_adjustments(ledger) if each.source == "trader" and each.month == month]
    return request.show(
        "trader",
        **around_month(month),
        has_ended=request.now >= end,
        difference=difference_of(ledger, month),
        invoices=invoices_of(ledger, month),
        bookings=bookings[::-1],
        elsewhere=[other for other in invoiced_months(ledger) if other.open_cents and other.month != month],
        unsettled=count_periods(ledger, month)[1],
        estimated=money.still_estimated(ledger, start=start, end=end),
        number=money.next_adjustment(ledger),
        bearers=BEARERS,
        decimals=DECIMALS,
        date_orders=DATE_ORDERS,
    )


def enter(request: PageRequest) -> Response:
    form = request.form
    if (amount := form.decimal("total")) is None:
        raise InputError("give the invoice's total before VAT")
    given = {"energy_mwh": form.decimal("energy"), "charges": form.decimal("charges"), **_about(request)}
    event = entering.enter_totals(request.ledger, reference=form.text("reference"), amount=amount, **given)
    return send_to_books(request, event, then=_here(request), notice=_ENTERED)


def upload(request: PageRequest) -> Response:
    form = request.form
    file = request.form.file("file")
    options = ReadOptions(
        decimal=_chosen(request, "decimal", DECIMALS), date_order=_chosen(request, "dates", DATE_ORDERS)
    )
    lines = read_invoice_lines(file.content, name=file.name, settings=request.settings, options=options)
    given = {"is_negated": bool(form.text("negated")), "total": form.decimal("file_total"), **_about(request)}
    event = entering.enter_lines(request.ledger, lines, reference=form.text("file_reference"), **given)
    return send_to_books(request, event, then=_here(request), notice=_ENTERED)


def withdraw(request: PageRequest) -> Response:
    number = request.form.whole("invoice")
    reason = request.form.text("why")
    event = entering.withdraw_invoice(request.ledger, number, reason=reason, at=request.now, by=request.who.name)
    return send_to_books(request, event, then=_here(request), notice="The invoice is withdrawn.")


def book(request: PageRequest) -> Response:
    form = request.form
    borne_by = _chosen(request, "borne_by", BEARERS)
    if (amount := form.decimal("amount")) is None or borne_by is None:
        raise InputError("give the amount, and say who bears it")
    terms = {"number": form.whole("number"), "reason": form.text("reason"), **_about(request)}
    cents = to_cents(amount, request.settings.currency)
    event = money.adjust(request.ledger, amount_cents=cents, borne_by=borne_by, source="trader", **terms)
    notice = (
        "It is shared, and goes on the next statements." if borne_by == "all" else "It is booked to the cooperative."
    )
    return send_to_books(request, event, then=_here(request), notice=notice)


def _month(request: PageRequest) -> str:
    """By default the last that has ended, unless the cooperative is in its first."""
    first = request.value("SELECT min(from_day) FROM decisions")
    return request.query.month("month") or f"{max(request.today.replace(day=1) - ONE_DAY, first):%Y-%m}"


def _about(request: PageRequest) -> dict[str, Any]:
    return {"month": _month(request), "at": request.now, "by": request.who.name}


def _here(request: PageRequest) -> str:
    return url("/money/trader", month=_month(request))


def _chosen(request: PageRequest, name: str, choices: dict[str, str]) -> Any:
    return next((choice for choice in choices if choice and choice == request.form.text(name)), None)
