"""Closes a month, which issues its statements and invoices."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import MonthClosed
from fairwatt.rules.money import MAX_MICROS
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money import invoicing, monthly_fee
from fairwatt_services.back_office.books.money.closing_lines import NEWLY_STATED, bounds_of, write_lines
from fairwatt_services.back_office.books.money.estimated import still_estimated
from fairwatt_services.back_office.books.money.terms import (
    LOG_END,
    first_month,
    is_closed,
    last_closed_month,
    recorded_settings,
)
from fairwatt_services.back_office.books.money.units import (
    micros_per_cent,
    month_after,
    month_name,
    nearest_sql,
    span_of,
)
from fairwatt_services.back_office.books.projection import insert_rows
from fairwatt_services.back_office.books.queries import value

_LARGEST = f"""
SELECT max(size) FROM (
    SELECT sum(abs(energy_micros) + abs(balancing_micros) + abs(accuracy_micros) + abs(storage_micros)
        + abs(trading_micros) + abs(energy_fee_micros) + abs(share_fee_micros)) AS size
    FROM postings WHERE {NEWLY_STATED} GROUP BY member
)
"""
# The closing is already in its table, so an adjustment knows whether this month states it.
_DRAFT = f"""
CREATE TEMP TABLE draft AS
WITH earned AS (
    SELECT member, sum(micros) AS micros, sum(energy_fee_micros) AS energy_fee, sum(share_fee_micros) AS share_fee,
        sum(monthly_fee_cents) AS monthly_fee
    FROM statement_lines WHERE month = $month GROUP BY member
),
adjusted AS (
    SELECT member, sum(amount_cents) AS adjusted, sum(amount_cents) FILTER (on_invoice) AS invoiced
    FROM member_adjustments WHERE stated_in = $month GROUP BY member
),
stated AS (
    SELECT member, arg_max(balance_cents, number) AS opening, sum(paid_cents) AS paid, sum(returned_cents) AS returned
    FROM statements GROUP BY member
),
due AS (
    SELECT member, coalesce(micros, 0) AS earned_micros, coalesce(carried_micros, 0) AS carried_in_micros,
        ((earned_micros + carried_in_micros) % $unit + $unit) % $unit AS carried_out_micros,
        (earned_micros + carried_in_micros - carried_out_micros) // $unit AS earned_cents,
        {nearest_sql("coalesce(energy_fee, 0)", "$unit")} AS energy_fee_cents,
        {nearest_sql("coalesce(share_fee, 0)", "$unit")} AS share_fee_cents,
        coalesce(monthly_fee, 0) AS monthly_fee_cents, coalesce(adjusted, 0) AS adjustment_cents,
        earned_cents + monthly_fee_cents + coalesce(invoiced, 0) AS net_cents,
        micros NOTNULL OR invoiced NOTNULL AS is_invoiced, 0::BIGINT AS vat_cents,
        coalesce(opening, 0) AS opening_cents, coalesce(balances.paid_cents - paid, 0) AS paid_since,
        coalesce(balances.returned_cents - returned, 0) AS returned_since
    FROM earned FULL JOIN adjusted USING (member) FULL JOIN (stated JOIN balances USING (member)) USING (member)
    WHERE micros NOTNULL OR adjusted NOTNULL OR opening <> 0
        OR balances.paid_cents <> paid OR balances.returned_cents <> returned
)
SELECT due.*, name, if($by_owner, plants.owner, NULL) AS owner, (SELECT coalesce(max(number), 0) FROM statements)
    + dense_rank() OVER (ORDER BY payee_of(if($by_owner, plants.owner, NULL), member)) AS number
FROM due LEFT JOIN plants($offset) plants USING (member)
"""
_ISSUE = """
INSERT INTO statements BY NAME
SELECT * EXCLUDE (earned_cents, net_cents, is_invoiced, paid_since, returned_since), $month AS month,
    earned_cents + monthly_fee_cents + adjustment_cents + vat_cents AS amount_cents,
    paid_since AS paid_cents, returned_since AS returned_cents,
    opening_cents - paid_since + returned_since + amount_cents AS balance_cents
FROM draft ORDER BY number, member
"""
# A period that waits for its price is on no statement yet.
_STATE_ESTIMATES = """
UPDATE statements SET estimated_periods = own.readings, estimated_wh = own.readings_wh, simulated_periods = own.flows,
    simulated_wh = own.flows_wh, earlier_estimated_periods = own.earlier, earlier_estimated_wh = own.earlier_wh
FROM (
    SELECT member, count(*) FILTER (is_reading AND is_own) AS readings,
        coalesce(sum(energy_wh) FILTER (is_reading AND is_own), 0) AS readings_wh,
        count(*) FILTER (NOT is_reading AND is_own) AS flows,
        coalesce(sum(energy_wh) FILTER (NOT is_reading AND is_own), 0) AS flows_wh,
        count(DISTINCT period_start) FILTER (NOT is_own) AS earlier,
        coalesce(sum(energy_wh) FILTER (is_reading AND NOT is_own), 0) AS earlier_wh
    FROM (SELECT member FROM statements WHERE month = $month) LEFT JOIN (
        SELECT *, kind <> 'storage' AS is_reading, period_start >= $start AS is_own
        FROM estimates_before($offset) WHERE period_start < $end AND micros NOTNULL
    ) USING (member) GROUP BY member
) own WHERE statements.member = own.member AND month = $month
"""


def month_to_close(ledger: Connection, before_offset: int = LOG_END) -> str | None:
    """The first month that is open, such as `2024-06`, whether or not it has ended; None before the founding."""
    if closed := last_closed_month(ledger):
        return month_after(closed)
    return first_month(ledger, before_offset)


def check(ledger: Connection, offset: int, event: MonthClosed) -> None:
    settings, due = recorded_settings(ledger, offset), month_to_close(ledger, offset) or ""
    if is_closed(ledger, event.month):
        raise InputError(f"{month_name(event.month)} is already closed")
    if event.month != due:
        raise InputError(f"months close in order, and the next is {month_name(due)}")
    start, end = span_of(due, Calendar.of(settings))
    if event.at < end:
        raise InputError(f"{month_name(due)} has not ended yet in {settings.timezone}")
    if event.refuse_estimates and (estimated := still_estimated(ledger, start=start, end=end, before_offset=offset)):
        raise InputError(f"{month_name(due)} is still estimated in {estimated}")
    if event.statement_format < 3 and value(ledger, "SELECT max(statement_format) > 2 FROM closings"):
        raise InputError("once a month is closed in statement format 3, every later one must be")
    bounds = bounds_of(ledger, offset=offset, end=end)
    if (value(ledger, _LARGEST, **bounds) or 0) >= MAX_MICROS:
        raise InputError("a member's amounts are too large for the books to add up; correct the readings or prices")
    if event.statement_format > 2 and settings.invoices.enabled:
        invoicing.check(ledger, settings, bounds)


def count_periods(ledger: Connection, month: str, before_offset: int = LOG_END) -> tuple[int, int]:
    """How many periods the cooperative has in a month, and how many of those are not settled."""
    calendar = Calendar.of(recorded_settings(ledger, before_offset))
    start, end = span_of(month, calendar)
    first = value(ledger, "SELECT min(start) FROM days WHERE log_offset < $before", before=before_offset)
    periods = max(0, end - max(start, first or start)) // calendar.step
    query = """SELECT count(*) FROM revisions
        WHERE revision = 1 AND log_offset < $before AND period_start >= $start AND period_start < $end"""
    return periods, periods - value(ledger, query, before=before_offset, start=start, end=end)


def close(ledger: Connection, offset: int, event: MonthClosed) -> None:
    settings, month = recorded_settings(ledger, offset), event.month
    calendar, by_owner = Calendar.of(settings), event.statement_format > 2
    start, end = span_of(month, calendar)
    write_lines(ledger, month, bounds_of(ledger, offset=offset, end=end), calendar)
    periods, unsettled = count_periods(ledger, month, offset)
    closing = {"log_offset": offset, "month": month, "start": start, "end": end, "at": event.at, "by": event.by}
    about = {"cooperative": settings.name, "currency": settings.currency, "statement_format": event.statement_format}
    insert_rows(ledger, "closings", [closing | about | {"periods": periods, "unsettled_periods": unsettled}])
    if by_owner:
        monthly_fee.charge(ledger, month, offset)
    unit = micros_per_cent(settings.currency)
    ledger.execute(_DRAFT, {"month": month, "offset": offset, "unit": unit, "by_owner": by_owner})
    if by_owner and settings.invoices.enabled:
        invoicing.issue(ledger, settings, month, offset)
    ledger.execute(_ISSUE, {"month": month})
    ledger.execute("DROP TABLE draft")
    if event.statement_format > 1:
        ledger.execute(_STATE_ESTIMATES, {"month": month, "offset": offset, "start": start, "end": end})
