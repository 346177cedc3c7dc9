"""Closing a month, its documents, and the journals."""

from datetime import date

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.reporting.formats import count
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.closing import count_periods
from fairwatt_services.back_office.books.money.closing_lines import bounds_of
from fairwatt_services.back_office.books.money.invoicing import lacking_details
from fairwatt_services.back_office.books.money.terms import LOG_END, recorded_settings
from fairwatt_services.back_office.books.money.trader.difference import invoiced_months
from fairwatt_services.back_office.books.money.units import month_name, span_of
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.office.books import month_download, streamed
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest, matches
from fairwatt_services.back_office.web.sending import send_to_books
from fairwatt_services.back_office.web.words import url

_CLOSINGS = """
SELECT month, "at", "by", unsettled_periods, coalesce(statements, 0) AS statements, coalesce(cents, 0) AS cents,
    estimated, vat_cents, (SELECT count(*) FROM invoices WHERE invoices.month = closings.month) AS invoices
FROM closings LEFT JOIN (
    SELECT month, count(DISTINCT number) AS statements, sum(amount_cents) AS cents, sum(vat_cents) AS vat_cents,
        count(DISTINCT number) FILTER (estimated_periods + simulated_periods > 0) AS estimated
    FROM statements GROUP BY 1
) USING (month) ORDER BY month DESC
"""
_UNSTATED = """
SELECT coalesce(sum(day_ahead_micros + real_time_micros - retained_micros), 0)
    - (SELECT coalesce(sum(earned_micros), 0) FROM statements)
FROM revisions WHERE period_start < $end
"""
_OF_MONTH = f"""
SELECT s.number, s.month, min(s.member) AS member, min(s.name) AS name, s.owner, count(*) AS plants,
    i.number AS invoice, reference, sum(amount_cents) AS amount_cents, sum(balance_cents) AS balance_cents,
    sum(estimated_periods) AS estimated_periods, sum(estimated_wh) AS estimated_wh,
    sum(simulated_periods) AS simulated_periods
FROM statements s LEFT JOIN invoices i ON statement = s.number WHERE s.month = $month
GROUP BY ALL HAVING bool_or({matches("s.member", "s.name", "s.owner", "reference")}) ORDER BY s.number
"""
_HANDED_OVER = f"""
SELECT member FROM balances JOIN plants({LOG_END}) plants USING (member)
WHERE balance_cents <> 0 AND balances.owner <> coalesce(plants.owner, '') ORDER BY member
"""
_ADJUSTED = """
SELECT count(*) AS adjustments, coalesce(sum(amount_cents), 0) AS cents FROM dated_adjustments
WHERE stated_in ISNULL AND borne_by <> 'cooperative'
"""


def page(request: PageRequest) -> Response:
    month = money.month_to_close(request.ledger) or ""
    start, end = span_of(month, request.calendar)
    periods, unsettled = count_periods(request.ledger, month)
    due = {"month": month, "end": end, "periods": periods, "unsettled": unsettled}
    settings = recorded_settings(request.ledger)
    bounds = bounds_of(request.ledger, offset=LOG_END, end=end)
    return request.show(
        "money",
        invoicing=settings.invoices,
        lacking=lacking_details(request.ledger, settings, bounds) if settings.invoices.enabled else [],
        handed_over=request.rows(_HANDED_OVER),
        adjusted=request.row(_ADJUSTED),
        monthly_fee_cents=money.monthly_fee_cents(request.ledger, month),
        closings=request.rows(_CLOSINGS),
        trader=[each for each in invoiced_months(request.ledger) if each.open_cents],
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
    return download(f"statements-{month}.csv", streamed(request.office, lambda ledger: money.month_csv(ledger, month)))


def month_journal(request: PageRequest) -> Response:
    month = _closing(request)["month"]
    return download(f"journal-{month}.csv", money.month_journal_csv(request.ledger, month))


def documents(request: PageRequest) -> Response:
    return month_download(request.office, _closing(request)["month"])


def journal(request: PageRequest) -> Response:
    first, last = request.query.day("first_day") or date.min, request.query.day("last_day") or date.max
    if first > last:
        raise InputError("the first day must not be after the last")
    by_member = request.query.text("detail") != "totals"
    pieces = streamed(
        request.office, lambda ledger: money.journal_csv(ledger, first_day=first, last_day=last, by_member=by_member)
    )
    return download("journal.csv", pieces)


def _closing(request: PageRequest) -> Row:
    month = request.query.month("month")
    if (closing := next((row for row in request.rows(_CLOSINGS) if row["month"] == month), None)) is None:
        raise NotFoundError("that month is not closed")
    return closing
