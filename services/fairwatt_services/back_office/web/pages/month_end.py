"""Closing a month, its statements, and the journal."""

from collections.abc import Callable, Iterator
from datetime import date

from duckdb import DuckDBPyConnection as Connection
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office import money
from fairwatt_services.back_office.ledger.queries import Row
from fairwatt_services.back_office.money.closing import count_periods
from fairwatt_services.back_office.money.units import month_name, span_of
from fairwatt_services.back_office.office.books import statement_for
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.visit import NotFoundError, Visit, matches
from fairwatt_services.back_office.web.words import count, url

_CLOSINGS = """
SELECT month, "at", "by", unsettled_periods, coalesce(statements, 0) AS statements, coalesce(cents, 0) AS cents
FROM closings LEFT JOIN (SELECT month, count(*) AS statements, sum(amount_cents) AS cents FROM statements GROUP BY 1)
USING (month) ORDER BY month DESC
"""
_UNSTATED = """
SELECT coalesce(sum(day_ahead_micros + real_time_micros - retained_micros), 0)
    - (SELECT coalesce(sum(earned_micros), 0) FROM statements)
FROM revisions WHERE period_start < $end
"""
_OF_MONTH = f"FROM statements WHERE month = $month AND {matches('member', 'name')} ORDER BY number"


def page(visit: Visit) -> Response:
    month = money.month_to_close(visit.ledger) or ""
    end = span_of(month, visit.calendar)[1]
    periods, unsettled = count_periods(visit.ledger, month)
    due = {"month": month, "end": end, "periods": periods, "unsettled": unsettled}
    return visit.show("money", closings=visit.rows(_CLOSINGS), micros=visit.value(_UNSTATED, end=end), **due)


def close(visit: Visit) -> Response:
    event = money.close_month(visit.ledger, visit.form.text("month"), at=visit.now, by=visit.who.name)
    unsettled = count_periods(visit.ledger, event.month)[1]
    if unsettled and not visit.form.text("anyway"):
        raise InputError(f"the month has {count(unsettled, 'period')} still to settle; wait, or tick the box")
    notice = f"{month_name(event.month)} is closed, and its statements are issued."
    return send_to_books(visit, event, then=url("/money/statements", month=event.month), notice=notice)


def statements(visit: Visit) -> Response:
    closing = _closing(visit)
    listed = visit.paged(_OF_MONTH, month=closing["month"], q=visit.query.text("q"))
    return visit.show("statements", closing=closing, statements=listed)


def statements_file(visit: Visit) -> Response:
    month = _closing(visit)["month"]
    return download(f"statements-{month}.csv", _streamed(visit, lambda ledger: money.month_csv(ledger, month)))


def of_member(visit: Visit) -> Response:
    member = visit.member()
    return visit.show(
        "member_statements",
        member=member,
        statements=money.list_statements(visit.ledger, member=member),
        balance=visit.row("FROM balances WHERE member = $member", member=member),
    )


def statement(visit: Visit) -> Response:
    found = _statement(visit)
    return visit.show(
        "statement", member=found.member, statement=found, lines=money.statement_lines(visit.ledger, found)
    )


def statement_file(visit: Visit) -> Response:
    found = _statement(visit)
    return download(f"statement-{found.reference}.csv", money.statement_csv(visit.ledger, found))


def journal(visit: Visit) -> Response:
    first, last = visit.query.day("first_day") or date.min, visit.query.day("last_day") or date.max
    if first > last:
        raise InputError("the first day must not be after the last")
    by_member = visit.query.text("detail") != "totals"
    pieces = _streamed(
        visit, lambda ledger: money.journal_csv(ledger, first_day=first, last_day=last, by_member=by_member)
    )
    return download("journal.csv", pieces)


def _closing(visit: Visit) -> Row:
    month = visit.query.month("month")
    if (closing := next((row for row in visit.rows(_CLOSINGS) if row["month"] == month), None)) is None:
        raise NotFoundError("that month is not closed")
    return closing


def _statement(visit: Visit) -> money.Statement:
    if (found := statement_for(visit.who, visit.ledger, visit.query.whole("number"))) is None:
        raise NotFoundError("there is no such statement")
    return found


def _streamed(visit: Visit, pieces: Callable[[Connection], Iterator[bytes]]) -> Iterator[bytes]:
    """The visit's cursor is closed before the first piece is asked for, so this has its own, on one snapshot."""
    with visit.office.ledger.cursor() as ledger:
        ledger.begin()
        yield from pieces(ledger)
