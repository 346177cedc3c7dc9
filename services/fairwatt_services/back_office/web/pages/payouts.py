"""Balances, payouts and their files."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.account_changes import changed_for_next_payout, changed_in_payout
from fairwatt_services.back_office.books.money.paying import PAYABLE, next_number, payable_terms
from fairwatt_services.back_office.books.money.terms import closed_until, last_closed_month, recorded_settings
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest, matches
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.words import url

HELD = {
    "estimated": "Held back until metered",
    "corrected": "Held back for a correction",
    "on_hold": "On hold",
    "no_account": "No bank account",
    "bad_account": "Account fails its check",
    "not_uk": "No UK sort code and account number",
    "negative": "Negative balance",
    "small": "Below the minimum",
}
# A balance has two parts, each with its own reason: what is held back, and the rest.
_TOTALS = f"""
SELECT held, count(*) AS members, sum(cents) AS cents
FROM (SELECT unnest([held_back_for, held]) AS held, unnest([held_back_cents, due_cents]) AS cents FROM {PAYABLE})
WHERE cents <> 0 GROUP BY 1
"""
_BALANCES = f"""
FROM {PAYABLE} WHERE {matches("members::VARCHAR", "name", "owner", "payee_name")}
ORDER BY coalesce(held, held_back_for) NULLS LAST, member
"""
_TRANSFERS = f"""
SELECT bank_transfers.*, returned."at" AS returned_at
FROM bank_transfers LEFT JOIN returned_transfers returned USING (payout, member)
WHERE payout = $number AND {matches("members::VARCHAR", "name", "iban")} ORDER BY line
"""
_UNNAMED = f"SELECT count(*) FROM {PAYABLE} WHERE held IS NULL AND coalesce(account_holder, legal_name) IS NULL"
_RETURNED = "SELECT count(*) FROM bank_transfers SEMI JOIN returned_transfers USING (payout, member) WHERE payout = $n"
# Since the end of the last month that had a payout.
_SELF_METERED = """
SELECT member, count(*) OVER () AS members FROM submissions
WHERE kind = 'readings' AND member NOTNULL
    AND "at" >= (SELECT coalesce(max("end"), 0) FROM closings SEMI JOIN payouts USING (month))
GROUP BY member ORDER BY member LIMIT 12
"""


def page(request: PageRequest) -> Response:
    settings = recorded_settings(request.ledger)
    terms = payable_terms(settings)
    totals = {row["held"]: row for row in request.rows(_TOTALS, **terms)}
    return request.show(
        "payouts",
        due=totals.pop(None, None),
        carried=totals,
        reasons=HELD,
        holds_back=terms["holds_back"],
        estimated=money.still_estimated(request.ledger, end=closed_until(request.ledger)),
        self_metered=request.rows(_SELF_METERED),
        balances=request.paged(_BALANCES, q=request.query.text("q"), **terms),
        changed=changed_for_next_payout(request.ledger, settings),
        unnamed=request.value(_UNNAMED, **terms),
        holds=money.list_holds(request.ledger),
        payouts=money.list_payouts(request.ledger),
        number=next_number(request.ledger),
        month=last_closed_month(request.ledger),
        lacks_iban=terms["needs_iban"] and settings.payouts.iban is None,
    )


def make(request: PageRequest) -> Response:
    day = request.form.day("execution_day")
    order = money.order_payout(
        request.ledger,
        at=request.now,
        by=request.who.name,
        execution_day=day,
        number=request.form.whole("number"),
        month=request.form.month("month"),
    )
    notice = f"Payout {order.number} is made. Download it, and give it to the bank once."
    return send_to_books(request, order, then=url("/payout", number=order.number), notice=notice)


def hold(request: PageRequest) -> Response:
    member, reason = request.form.text("member"), request.form.text("reason")
    if not (member and reason):
        raise InputError("give the member's id, and the reason for the hold")
    event = money.hold_transfer(request.ledger, member, reason=reason, at=request.now, by=request.who.name)
    return send_to_books(request, event, then="/payouts", notice=f"The transfer to {member} is on hold.")


def release(request: PageRequest) -> Response:
    event = money.release_transfer(request.ledger, request.form.whole("hold"), at=request.now, by=request.who.name)
    notice = "The transfer is released, and goes into the next payout."
    return send_to_books(request, event, then="/payouts", notice=notice)


def one(request: PageRequest) -> Response:
    payout = _payout(request)
    return request.show(
        "payout",
        payout=payout,
        returned=request.value(_RETURNED, n=payout.number),
        changed=changed_in_payout(request.ledger, payout.number),
        transfers=request.paged(_TRANSFERS, number=payout.number, q=request.query.text("q")),
    )


def file(request: PageRequest) -> Response:
    made = money.payout_file(request.ledger, _payout(request).number, request.query.whole("part", 1))
    return download(made.name, made.content, made.media_type)


def take_back(request: PageRequest) -> Response:
    payout = _payout(request)
    member = request.form.text("member")
    event = money.return_transfer(request.ledger, payout.number, member, at=request.now, by=request.who.name)
    notice = f"The amount is owed to {member} again, and goes into the next payout. Check the member's account first."
    return send_to_books(request, event, then=request.here(), notice=notice)


def take_back_file(request: PageRequest) -> Response:
    event = money.return_file(
        request.ledger, _payout(request).number, request.form.whole("part"), at=request.now, by=request.who.name
    )
    if not request.form.text("confirmed"):
        raise InputError("tick the box to confirm that the bank made none of the file's transfers")
    notice = "The file's amounts are owed again, and go into the next payout. Never give this file to the bank again."
    return send_to_books(request, event, then=request.here(), notice=notice)


def _payout(request: PageRequest) -> money.Payout:
    if (payout := money.find_payout(request.ledger, request.query.whole("number"))) is None:
        raise NotFoundError("there is no such payout")
    return payout
