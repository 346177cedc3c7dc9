"""Credits and charges, and their reversal."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.adjustments import ADJUSTMENTS
from fairwatt_services.back_office.books.money.units import to_cents
from fairwatt_services.back_office.web.page_request import PageRequest, matches
from fairwatt_services.back_office.web.sending import send_to_books

_LISTED = f"""FROM ({ADJUSTMENTS}) WHERE {matches("member", "reason", '"by"', "month")} ORDER BY number DESC"""
_SIGNS = {"credit": 1, "charge": -1}


def page(request: PageRequest) -> Response:
    return request.show(
        "adjustments",
        adjustments=request.paged(_LISTED, q=request.query.text("q")),
        number=money.next_adjustment(request.ledger),
        month=money.month_to_close(request.ledger),
    )


def make(request: PageRequest) -> Response:
    form = request.form
    is_shared = form.text("borne_by") == "all"
    member = form.text("member") or None
    event = money.adjust(
        request.ledger,
        number=form.whole("number"),
        amount_cents=_cents(request),
        reason=_reason(request),
        borne_by="all" if is_shared else "member",
        member=member,
        month=form.month("month") if is_shared else None,
        on_invoice=form.text("on_invoice") != "no",
        at=request.now,
        by=request.who.name,
    )
    notice = f"Adjustment {event.number} is made. It goes on the statements of the next month that is closed."
    return send_to_books(request, event, then="/money/adjustments", notice=notice)


def reverse(request: PageRequest) -> Response:
    number = request.form.whole("adjustment")
    reason = _reason(request, "why")
    event = money.reverse_adjustment(request.ledger, number, reason=reason, at=request.now, by=request.who.name)
    return send_to_books(request, event, then="/money/adjustments", notice=f"Adjustment {number} is reversed.")


def _cents(request: PageRequest) -> int:
    amount = request.form.decimal("amount")
    sign = _SIGNS.get(request.form.text("direction"))
    if sign is None or amount is None or amount < 0:
        raise InputError("give the amount without a sign, such as 12.50, and choose a credit or a charge")
    return sign * to_cents(amount, request.settings.currency)


def _reason(request: PageRequest, field: str = "reason") -> str:
    if not (reason := request.form.text(field)):
        raise InputError("give the reason, which members will see")
    return reason
