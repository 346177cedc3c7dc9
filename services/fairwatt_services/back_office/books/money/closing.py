"""Closes a month.

The statements so far hold exactly the postings that came before the last closing in the log and are for periods
before its month's end. A closing states what that set has gained.
"""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import MonthClosed
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.estimated import still_estimated
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.money.terms import LOG_END, last_closed_month, recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent, month_after, month_name, span_of
from fairwatt_services.back_office.books.projection import insert_rows
from fairwatt_services.back_office.books.queries import row, value

NEWLY_STATED = """
log_offset < $offset AND period_start < $end AND (log_offset > $last_offset OR period_start >= $last_end)
"""
_AMOUNTS = "energy_micros, balancing_micros, accuracy_micros, storage_micros"
_SUMS = ", ".join(f"sum({name})::BIGINT AS {name}" for name in ("periods", "energy_wh", *_AMOUNTS.split(", ")))

_SIZES = f"""
SELECT period_start, count(*) FROM postings
WHERE period_start IN (SELECT period_start FROM postings WHERE {NEWLY_STATED}) GROUP BY 1 ORDER BY 1
"""
# A revision posts differences of money but the whole of the energy. Nothing of the month itself is stated yet.
_ADD_OWN_SLICE = f"""
CREATE OR REPLACE TEMP TABLE new_lines AS
WITH slice AS NOT MATERIALIZED (
    FROM postings WHERE period_start BETWEEN $first AND $last AND log_offset < $offset
)
SELECT $month AS month, member, for_month, kind, {_SUMS} FROM (
    SELECT member, $month AS for_month, 'month' AS kind, (revision = 1)::INTEGER AS periods, 0 AS energy_wh, {_AMOUNTS}
    FROM slice
    UNION ALL
    SELECT member, $month, 'month', 0, arg_max(energy_wh, revision), 0, 0, 0, 0 FROM slice GROUP BY period_start, member
    UNION ALL
    SELECT * EXCLUDE (month) FROM new_lines
) GROUP BY member, for_month, kind
"""
# For an earlier month the energy is differenced. A period that was corrected several times counts once.
_ADD_EARLIER_SLICE = f"""
CREATE OR REPLACE TEMP TABLE new_lines AS
WITH slice AS NOT MATERIALIZED (
    FROM postings WHERE period_start BETWEEN $first AND $last AND log_offset < $offset
)
SELECT $month AS month, member, for_month, kind, {_SUMS} FROM (
    SELECT member, $for_month AS for_month, 'late' AS kind, 1 AS periods, energy_wh, {_AMOUNTS}
    FROM slice WHERE revision = 1 AND {NEWLY_STATED}
    UNION ALL
    SELECT member, $for_month, 'correction',
        (lag(revision) OVER payment = 1 OR lag(log_offset) OVER payment < $last_offset)::INTEGER,
        energy_wh - lag(energy_wh) OVER payment, {_AMOUNTS}
    FROM slice WHERE period_start IN (
        SELECT period_start FROM revisions WHERE revision > 1 AND list_contains($periods, period_start)
    )
    WINDOW payment AS (PARTITION BY period_start, member ORDER BY revision)
    QUALIFY revision > 1 AND {NEWLY_STATED}
    UNION ALL
    SELECT * EXCLUDE (month) FROM new_lines
) GROUP BY member, for_month, kind
"""

_ISSUE = """
INSERT INTO statements BY NAME
WITH earned AS (SELECT member, sum(micros) AS micros FROM statement_lines WHERE month = $month GROUP BY member),
stated AS (
    SELECT member, arg_max(balance_cents, number) AS opening, sum(paid_cents) AS paid, sum(returned_cents) AS returned
    FROM statements GROUP BY member
),
due AS (
    SELECT member, coalesce(micros, 0) AS earned_micros, coalesce(carried_micros, 0) AS carried_in_micros,
        ((earned_micros + carried_in_micros) % $unit + $unit) % $unit AS carried_out_micros,
        (earned_micros + carried_in_micros - carried_out_micros) // $unit AS amount_cents,
        coalesce(opening, 0) AS opening_cents, coalesce(balances.paid_cents - paid, 0) AS paid_since,
        coalesce(balances.returned_cents - returned, 0) AS returned_since
    FROM earned FULL JOIN (stated JOIN balances USING (member)) USING (member)
    WHERE micros IS NOT NULL OR opening <> 0 OR balances.paid_cents <> paid OR balances.returned_cents <> returned
)
SELECT (SELECT count(*) FROM statements) + row_number() OVER (ORDER BY member) AS number, $month AS month,
    member, name, earned_micros, carried_in_micros, amount_cents, carried_out_micros,
    opening_cents, paid_since AS paid_cents, returned_since AS returned_cents,
    opening_cents - paid_since + returned_since + amount_cents AS balance_cents
FROM due LEFT JOIN accounts($offset) USING (member) ORDER BY number
"""
# A period that waits for its price is on no statement yet.
_STATE_ESTIMATES = """
UPDATE statements SET estimated_periods = own.readings, estimated_wh = own.readings_wh, simulated_periods = own.flows,
    simulated_wh = own.flows_wh, earlier_estimated_periods = own.earlier, earlier_estimated_wh = own.earlier_wh
FROM (
    SELECT number, count(*) FILTER (is_reading AND is_own) AS readings,
        coalesce(sum(energy_wh) FILTER (is_reading AND is_own), 0) AS readings_wh,
        count(*) FILTER (NOT is_reading AND is_own) AS flows,
        coalesce(sum(energy_wh) FILTER (NOT is_reading AND is_own), 0) AS flows_wh,
        count(DISTINCT period_start) FILTER (NOT is_own) AS earlier,
        coalesce(sum(energy_wh) FILTER (is_reading AND NOT is_own), 0) AS earlier_wh
    FROM (SELECT number, member FROM statements WHERE month = $month) LEFT JOIN (
        SELECT *, kind <> 'storage' AS is_reading, period_start >= $start AS is_own
        FROM estimates_before($offset) WHERE period_start < $end AND micros NOTNULL
    ) USING (member) GROUP BY number
) own WHERE statements.number = own.number
"""


def month_to_close(ledger: Connection, before_offset: int = LOG_END) -> str | None:
    """The first month that is open, such as `2024-06`, whether or not it has ended; None before the founding."""
    if closed := last_closed_month(ledger):
        return month_after(closed)
    query = "SELECT strftime(min(from_day), '%Y-%m') FROM decisions WHERE log_offset < $before"
    month: str | None = value(ledger, query, before=before_offset)
    return month


def check(ledger: Connection, offset: int, event: MonthClosed) -> None:
    settings, due = recorded_settings(ledger, offset), month_to_close(ledger, offset) or ""
    if value(ledger, "SELECT count(*) FROM closings WHERE month = $month", month=event.month):
        raise InputError(f"{month_name(event.month)} is already closed")
    if event.month != due:
        raise InputError(f"months close in order, and the next is {month_name(due)}")
    start, end = span_of(due, Calendar.of(settings))
    if event.at < end:
        raise InputError(f"{month_name(due)} has not ended yet in {settings.timezone}")
    if event.refuse_estimates and (estimated := still_estimated(ledger, start=start, end=end, before_offset=offset)):
        raise InputError(f"{month_name(due)} is still estimated in {estimated}")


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
    settings = recorded_settings(ledger, offset)
    calendar = Calendar.of(settings)
    start, end = span_of(event.month, calendar)
    last = row(ledger, 'SELECT log_offset AS last_offset, "end" AS last_end FROM closings ORDER BY month DESC LIMIT 1')
    bounds = {"offset": offset, "end": end, **(last or {"last_offset": -1, "last_end": 0})}
    _write_lines(ledger, event.month, bounds, calendar)
    ledger.execute(_ISSUE, {"month": event.month, "offset": offset, "unit": micros_per_cent(settings.currency)})
    if event.statement_format > 1:
        ledger.execute(_STATE_ESTIMATES, {"month": event.month, "offset": offset, "start": start, "end": end})
    periods, unsettled = count_periods(ledger, event.month, offset)
    closing = {"log_offset": offset, "month": event.month, "start": start, "end": end, "at": event.at, "by": event.by}
    about = {"cooperative": settings.name, "currency": settings.currency, "statement_format": event.statement_format}
    insert_rows(ledger, "closings", [closing | about | {"periods": periods, "unsettled_periods": unsettled}])


def _write_lines(ledger: Connection, month: str, bounds: dict[str, int], calendar: Calendar) -> None:
    def month_of(period: int) -> str:
        return f"{calendar.day_of(period):%Y-%m}"

    ledger.execute("CREATE TEMP TABLE new_lines AS SELECT * EXCLUDE (micros) FROM statement_lines LIMIT 0")
    for periods in slices(ledger.execute(_SIZES, bounds).fetchall(), month_of):
        span = {"first": periods[0], "last": periods[-1], "month": month}
        if (for_month := month_of(periods[0])) == month:
            ledger.execute(_ADD_OWN_SLICE, {**span, "offset": bounds["offset"]})
        else:
            ledger.execute(_ADD_EARLIER_SLICE, {**span, **bounds, "periods": periods, "for_month": for_month})
    ledger.execute("INSERT INTO statement_lines BY NAME FROM new_lines ORDER BY member, for_month, kind")
    ledger.execute("DROP TABLE new_lines")
