"""The books as a double-entry journal: in every entry, debits equal credits."""

from collections.abc import Iterator
from datetime import date

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt_services.back_office.money.exports import decimal_sql, stream_csv
from fairwatt_services.back_office.money.terms import recorded_settings
from fairwatt_services.back_office.money.units import micros_a_cent
from fairwatt_services.back_office.queries import rows

COLUMNS = "date,entry,account,member,debit,credit,currency"

# Each part gives (at, entry, account, member, micros), where a debit is positive.
_DAY = f"""
WITH whole AS (
    SELECT period_start, revision, printf('period %s revision %d',
        strftime(make_timestamp(period_start * 1000000), '%Y-%m-%dT%H:%MZ'), revision) AS entry
    FROM posted_chunks WHERE period_start >= $start AND period_start < $end
    GROUP BY period_start, revision HAVING count(*) = max(chunks)
),
cooperative AS (FROM revisions JOIN whole USING (period_start, revision)),
transferred AS (
    SELECT "at", 'payout ' || number AS entry, member, amount_cents * $unit AS micros
    FROM transfers JOIN payouts ON payout = number WHERE "at" >= $start AND "at" < $end
    UNION ALL
    SELECT "at", 'return from payout ' || payout, member, -amount_cents * $unit
    FROM returned_transfers WHERE "at" >= $start AND "at" < $end
),
stated AS (
    SELECT "at", 'statements ' || month AS entry, member, amount_cents * $unit AS micros
    FROM statements JOIN closings USING (month) WHERE "at" >= $start AND "at" < $end
),
lines ("at", entry, account, member, micros) AS (
    SELECT period_start, entry, 'market:day_ahead', NULL::VARCHAR, day_ahead_micros FROM cooperative
    UNION ALL SELECT period_start, entry, 'market:real_time', NULL, real_time_micros FROM cooperative
    UNION ALL SELECT period_start, entry, 'cooperative:retained', NULL, -retained_micros FROM cooperative
    UNION ALL SELECT period_start, entry, 'members:earned', member, -micros
        FROM postings JOIN whole USING (period_start, revision) WHERE period_start >= $start AND period_start < $end
    UNION ALL SELECT "at", entry, 'members:earned', member, micros FROM stated
    UNION ALL SELECT "at", entry, 'members:payable', member, -micros FROM stated
    UNION ALL SELECT "at", entry, 'members:payable', member, micros FROM transferred
    UNION ALL SELECT "at", entry, 'bank', member, -micros FROM transferred
)
SELECT $day, entry, account, member, {decimal_sql("if(micros > 0, micros, NULL)", 6)} AS debit,
    {decimal_sql("if(micros < 0, -micros, NULL)", 6)} AS credit, $currency
FROM ({{lines}}) WHERE micros <> 0 ORDER BY "at", entry, account, member
"""
_SUMMED = 'SELECT "at", entry, account, NULL::VARCHAR AS member, sum(micros) AS micros FROM lines GROUP BY 1, 2, 3'
_INSTANTS = """
SELECT period_start AS "at" FROM revisions
UNION SELECT "at" FROM closings UNION SELECT "at" FROM payouts UNION SELECT "at" FROM returned_transfers
"""


def journal_csv(
    ledger: Connection, *, first_day: date = date.min, last_day: date = date.max, by_member: bool = True
) -> Iterator[bytes]:
    """Pieces of CSV, a day at a time. A revision is dated by its period. The cursor must stay open meanwhile."""
    settings = recorded_settings(ledger)
    calendar, query = Calendar.of(settings), _DAY.format(lines="FROM lines" if by_member else _SUMMED)
    days = {calendar.day_of(row["at"]) for row in rows(ledger, _INSTANTS)}
    money = {"currency": settings.currency, "unit": micros_a_cent(settings.currency)}
    yield f"{COLUMNS}\n".encode()
    for day in sorted(day for day in days if first_day <= day <= last_day):
        span = {"start": calendar.start_of(day), "end": calendar.start_of(day + ONE_DAY)}
        yield from stream_csv(ledger, query, header=False, day=day, **span, **money)
