"""Adds up a closing's postings into the lines of its statements.

The statements so far hold exactly the postings that came before the last closing in the log and are for periods
before its month's end. A closing states what that set has gained.
"""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.queries import row

NEWLY_STATED = """
log_offset < $offset AND period_start < $end AND (log_offset > $last_offset OR period_start >= $last_end)
"""
_AMOUNTS = (
    "energy_micros, balancing_micros, accuracy_micros, storage_micros, energy_fee_micros, share_fee_micros, "
    "trading_micros"
)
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
    SELECT member, $month, 'month', 0, arg_max(energy_wh, revision), 0, 0, 0, 0, 0, 0, 0
    FROM slice GROUP BY period_start, member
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


def bounds_of(ledger: Connection, *, offset: int, end: int) -> dict[str, int]:
    """The parameters of NEWLY_STATED for the next closing."""
    last = row(ledger, 'SELECT log_offset AS last_offset, "end" AS last_end FROM closings ORDER BY month DESC LIMIT 1')
    return {"offset": offset, "end": end, **(last or {"last_offset": -1, "last_end": 0})}


def write_lines(ledger: Connection, month: str, bounds: dict[str, int], calendar: Calendar) -> None:
    def month_of(period: int) -> str:
        return f"{calendar.day_of(period):%Y-%m}"

    ledger.execute(
        "CREATE TEMP TABLE new_lines AS SELECT * EXCLUDE (micros, monthly_fee_cents) FROM statement_lines LIMIT 0"
    )
    for periods in slices(ledger.execute(_SIZES, bounds).fetchall(), month_of):
        span = {"first": periods[0], "last": periods[-1], "month": month}
        if (for_month := month_of(periods[0])) == month:
            ledger.execute(_ADD_OWN_SLICE, {**span, "offset": bounds["offset"]})
        else:
            ledger.execute(_ADD_EARLIER_SLICE, {**span, **bounds, "periods": periods, "for_month": for_month})
    ledger.execute("INSERT INTO statement_lines BY NAME FROM new_lines ORDER BY member, for_month, kind")
    ledger.execute("DROP TABLE new_lines")
