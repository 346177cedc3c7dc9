"""The periods that are past their metering deadline, and are neither settled nor waiting for a price."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.queries import Row, rows

_OVERDUE = """
SELECT count(*) AS periods, min(period_start) AS first
FROM (SELECT unnest(range(start, "end", $step)) AS period_start FROM days)
ANTI JOIN revisions USING (period_start) ANTI JOIN parkings USING (period_start) WHERE period_start <= $last
"""


def overdue(ledger: Connection, calendar: Calendar, *, by: int) -> Row:
    """How many `periods` had their deadline by that time, and the `first` of them."""
    return rows(ledger, _OVERDUE, step=calendar.step, last=calendar.last_metered_by(by))[0]
