"""Balances, payouts and their files."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office import money
from fairwatt_services.back_office.money.paying import PAYABLE, next_number, payable_terms
from fairwatt_services.back_office.money.terms import last_closed_month, recorded_settings
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.visit import NotFoundError, Visit, matches
from fairwatt_services.back_office.web.words import url

HELD = {
    "no_account": "No bank account",
    "bad_account": "Account fails its check",
    "negative": "Negative balance",
    "small": "Below the minimum",
}
_TOTALS = f"SELECT held, count(*) AS members, sum(balance_cents) AS cents FROM {PAYABLE} GROUP BY 1"
_BALANCES = f"FROM {PAYABLE} WHERE {matches('member', 'name')} ORDER BY held NULLS LAST, member"
_TRANSFERS = f"""
SELECT transfers.*, returned."at" AS returned_at
FROM transfers LEFT JOIN returned_transfers returned USING (payout, member)
WHERE payout = $number AND {matches("member", "name", "iban")} ORDER BY line
"""
# Since the end of the last month that had a payout.
_SELF_METERED = """
SELECT member, count(*) OVER () AS members FROM submissions
WHERE kind = 'readings' AND member NOTNULL
    AND "at" >= (SELECT coalesce(max("end"), 0) FROM closings SEMI JOIN payouts USING (month))
GROUP BY member ORDER BY member LIMIT 12
"""


def page(visit: Visit) -> Response:
    settings = recorded_settings(visit.ledger)
    terms = payable_terms(settings)
    totals = {row["held"]: row for row in visit.rows(_TOTALS, **terms)}
    return visit.show(
        "payouts",
        due=totals.pop(None, None),
        carried=totals,
        reasons=HELD,
        self_metered=visit.rows(_SELF_METERED),
        balances=visit.paged(_BALANCES, q=visit.query.text("q"), **terms),
        payouts=money.list_payouts(visit.ledger),
        number=next_number(visit.ledger),
        month=last_closed_month(visit.ledger),
        lacks_iban=terms["needs_iban"] and settings.payouts.iban is None,
    )


def make(visit: Visit) -> Response:
    day = visit.form.day("execution_day")
    order = money.order_payout(
        visit.ledger,
        at=visit.now,
        by=visit.who.name,
        execution_day=day,
        number=visit.form.whole("number"),
        month=visit.form.month("month"),
    )
    notice = f"Payout {order.number} is made. Download it, and give it to the bank once."
    return send_to_books(visit, order, then=url("/payout", number=order.number), notice=notice)


def one(visit: Visit) -> Response:
    payout = _payout(visit)
    returned = visit.value("SELECT count(*) FROM returned_transfers WHERE payout = $number", number=payout.number)
    return visit.show(
        "payout",
        payout=payout,
        returned=returned,
        transfers=visit.paged(_TRANSFERS, number=payout.number, q=visit.query.text("q")),
    )


def file(visit: Visit) -> Response:
    made = money.payout_file(visit.ledger, _payout(visit).number, visit.query.whole("part", 1))
    return download(made.name, made.content, made.media_type)


def take_back(visit: Visit) -> Response:
    payout, member = _payout(visit), visit.form.text("member")
    event = money.return_transfer(visit.ledger, payout.number, member, at=visit.now, by=visit.who.name)
    notice = f"The amount is owed to {member} again, and goes into the next payout. Check the member's account first."
    return send_to_books(visit, event, then=visit.here(), notice=notice)


def take_back_file(visit: Visit) -> Response:
    event = money.return_file(
        visit.ledger, _payout(visit).number, visit.form.whole("part"), at=visit.now, by=visit.who.name
    )
    if not visit.form.text("confirmed"):
        raise InputError("tick the box to confirm that the bank made none of the file's transfers")
    notice = "The file's amounts are owed again, and go into the next payout. Never give this file to the bank again."
    return send_to_books(visit, event, then=visit.here(), notice=notice)


def _payout(visit: Visit) -> money.Payout:
    if (payout := money.find_payout(visit.ledger, visit.query.whole("number"))) is None:
        raise NotFoundError("there is no such payout")
    return payout
