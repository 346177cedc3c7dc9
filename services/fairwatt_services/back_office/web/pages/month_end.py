"""Closing a month, its statements, and the journal."""

from collections.abc import Callable, Iterator
from datetime import date

from duckdb import DuckDBPyConnection as Connection
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.reporting.formats import count
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.closing import count_periods
from fairwatt_services.back_office.books.money.paying import PAYABLE, payable_terms
from fairwatt_services.back_office.books.money.terms import closed_until, recorded_settings
from fairwatt_services.back_office.books.money.units import month_name, span_of
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.office.books import statement_for
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest, matches
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.words import url

_CLOSINGS = """
SELECT month, "at", "by", unsettled_periods, coalesce(statements, 0) AS statements, coalesce(cents, 0) AS cents,
    estimated
FROM closings LEFT JOIN (
    SELECT month, count(*) AS statements, sum(amount_cents) AS cents,
        count(*) FILTER (estimated_periods + simulated_periods > 0) AS estimated
    FROM statements GROUP BY 1
) USING (month) ORDER BY month DESC
"""
_UNSTATED = """
SELECT coalesce(sum(day_ahead_micros + real_time_micros - retained_micros), 0)
    - (SELECT coalesce(sum(earned_micros), 0) FROM statements)
FROM revisions WHERE period_start < $end
"""
_OF_MONTH = f"FROM statements WHERE month = $month AND {matches('member', 'name')} ORDER BY number"


def page(request: PageRequest) -> Response:
    month = money.month_to_close(request.ledger) or ""
    start, end = span_of(month, request.calendar)
    periods, unsettled = count_periods(request.ledger, month)
    due = {"month": month, "end": end, "periods": periods, "unsettled": unsettled}
    return request.show(
        "money",
        closings=request.rows(_CLOSINGS),
        micros=request.value(_UNSTATED, end=end),
        estimated=money.still_estimated(request.ledger, start=start, end=end),
        estimated_earlier=money.still_estimated(request.ledger, end=start),
        **due,
    )


def close(request: PageRequest) -> Response:
    event = money.close_month(request.ledger, request.form.text("month"), at=request.now, by=request.who.name)
    if not request.form.text("anyway"):
        _require_complete(request, event.month)
        event = event.model_copy(update={"refuse_estimates": True})  # The ledger may be behind the log.
    notice = f"{month_name(event.month)} is closed, and its statements are issued."
    return send_to_books(request, event, then=url("/money/statements", month=event.month), notice=notice)


def _require_complete(request: PageRequest, month: str) -> None:
    if unsettled := count_periods(request.ledger, month)[1]:
        raise InputError(f"the month has {count(unsettled, 'period')} still to settle; wait, or tick the box")
    if estimated := money.still_estimated(request.ledger, end=span_of(month, request.calendar)[1]):
        raise InputError(f"estimates remain in {estimated}; wait for the readings, or tick the box")


def statements(request: PageRequest) -> Response:
    closing = _closing(request)
    listed = request.paged(_OF_MONTH, month=closing["month"], q=request.query.text("q"))
    return request.show("statements", closing=closing, statements=listed)


def statements_file(request: PageRequest) -> Response:
    month = _closing(request)["month"]
    return download(f"statements-{month}.csv", _streamed(request, lambda ledger: money.month_csv(ledger, month)))


def of_member(request: PageRequest) -> Response:
    member, settings = request.member(), recorded_settings(request.ledger)
    return request.show(
        "member_statements",
        member=member,
        statements=money.list_statements(request.ledger, member=member),
        balance=request.row("FROM balances WHERE member = $member", member=member),
        payable=request.row(f"FROM {PAYABLE} WHERE member = $member", member=member, **payable_terms(settings)),
        estimated=money.still_estimated(request.ledger, end=closed_until(request.ledger), member=member),
    )


def statement(request: PageRequest) -> Response:
    found = _statement(request)
    return request.show(
        "statement", member=found.member, statement=found, lines=money.statement_lines(request.ledger, found)
    )


def statement_file(request: PageRequest) -> Response:
    found = _statement(request)
    return download(f"statement-{found.reference}.csv", money.statement_csv(request.ledger, found))


def journal(request: PageRequest) -> Response:
    first, last = request.query.day("first_day") or date.min, request.query.day("last_day") or date.max
    if first > last:
        raise InputError("the first day must not be after the last")
    by_member = request.query.text("detail") != "totals"
    pieces = _streamed(
        request, lambda ledger: money.journal_csv(ledger, first_day=first, last_day=last, by_member=by_member)
    )
    return download("journal.csv", pieces)


def _closing(request: PageRequest) -> Row:
    month = request.query.month("month")
    if (closing := next((row for row in request.rows(_CLOSINGS) if row["month"] == month), None)) is None:
        raise NotFoundError("that month is not closed")
    return closing


def _statement(request: PageRequest) -> money.Statement:
    if (found := statement_for(request.who, request.ledger, request.query.whole("number"))) is None:
        raise NotFoundError("there is no such statement")
    return found


def _streamed(request: PageRequest, pieces: Callable[[Connection], Iterator[bytes]]) -> Iterator[bytes]:
    """The request's cursor is closed before the first piece is asked for, so this has its own, on one snapshot."""
    with request.office.ledger.cursor() as ledger:
        ledger.begin()
        yield from pieces(ledger)
