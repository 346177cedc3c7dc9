"""The books as a double-entry journal: in every entry, debits equal credits."""

from collections.abc import Iterator
from datetime import date

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.exports import decimal_sql, stream_csv
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent

COLUMNS = "date,entry,account,member,debit,credit,currency"

# Each part gives (at, entry, account, member, micros), where a debit is positive.
_SLICE = f"""
WITH whole AS (
    SELECT period_start, revision, printf('period %s revision %d',
        strftime(make_timestamp(period_start * 1000000), '%Y-%m-%dT%H:%MZ'), revision) AS entry
    FROM posted_chunks WHERE period_start >= $start AND period_start < $end
    GROUP BY period_start, revision HAVING count(*) = max(chunks)
),
cooperative AS (FROM revisions JOIN whole USING (period_start, revision)),
transferred AS (
    SELECT "at", 'payout ' || number AS entry, member, amount_cents::HUGEINT * $unit AS micros
    FROM transfers JOIN payouts ON payout = number WHERE "at" >= $start AND "at" < $end
    UNION ALL
    SELECT "at", 'return from payout ' || payout, member, -amount_cents::HUGEINT * $unit
    FROM returned_transfers WHERE "at" >= $start AND "at" < $end
),
stated AS (
    SELECT "at", 'statements ' || month AS entry, member, amount_cents::HUGEINT * $unit AS micros,
        monthly_fee_cents::HUGEINT * $unit AS fee, adjustment_cents::HUGEINT * $unit AS adjusted,
        vat_cents::HUGEINT * $unit AS vat
    FROM statements JOIN closings USING (month) WHERE "at" >= $start AND "at" < $end
),
fees AS (
    SELECT period_start, entry, sum(energy_fee_micros) AS energy_fee, sum(share_fee_micros) AS share_fee
    FROM postings JOIN whole USING (period_start, revision) WHERE period_start >= $start AND period_start < $end
    GROUP BY ALL
),
differences AS (
    SELECT "at", 'adjustment ' || number AS entry, amount_cents * $unit AS micros
    FROM adjustments WHERE source = 'trader' AND "at" >= $start AND "at" < $end
),
lines ("at", entry, account, member, micros) AS (
    SELECT period_start, entry, 'market:day_ahead', NULL::VARCHAR, day_ahead_micros FROM cooperative
    UNION ALL SELECT period_start, entry, 'market:real_time', NULL, real_time_micros FROM cooperative
    UNION ALL SELECT period_start, entry, 'cooperative:retained', NULL,
        -retained_micros - coalesce(energy_fee + share_fee, 0)
        FROM cooperative LEFT JOIN fees USING (period_start, entry)
    UNION ALL SELECT period_start, entry, 'cooperative:energy_fees', NULL, energy_fee FROM fees
    UNION ALL SELECT period_start, entry, 'cooperative:share_fees', NULL, share_fee FROM fees
    UNION ALL SELECT "at", entry, 'market:differences', NULL, micros FROM differences
    UNION ALL SELECT "at", entry, 'cooperative:adjustments', NULL, -micros FROM differences
    UNION ALL SELECT period_start, entry, 'members:earned', member, -micros
        FROM postings JOIN whole USING (period_start, revision) WHERE period_start >= $start AND period_start < $end
    UNION ALL SELECT "at", entry, 'members:earned', member, micros - fee - adjusted - vat FROM stated
    UNION ALL SELECT "at", entry, 'cooperative:monthly_fees', member, fee FROM stated
    UNION ALL SELECT "at", entry, 'cooperative:adjustments', member, adjusted FROM stated
    UNION ALL SELECT "at", entry, 'cooperative:input_vat', member, vat FROM stated
    UNION ALL SELECT "at", entry, 'members:payable', member, -micros FROM stated
    UNION ALL SELECT "at", entry, 'members:payable', member, micros FROM transferred
    UNION ALL SELECT "at", entry, 'bank', member, -micros FROM transferred
)
SELECT $day, entry, account, member, {decimal_sql("if(micros > 0, micros, NULL)", 6)} AS debit,
    {decimal_sql("if(micros < 0, -micros, NULL)", 6)} AS credit, $currency
FROM ({{lines}}) WHERE micros <> 0 ORDER BY "at", entry, account, member
"""
_SUMMED = 'SELECT "at", entry, account, NULL::VARCHAR AS member, sum(micros) AS micros FROM lines GROUP BY 1, 2, 3'
_SIZES = """
SELECT "at", sum(lines) FROM (
    SELECT period_start AS "at", count(*) AS lines FROM postings GROUP BY 1
    UNION ALL SELECT period_start, 3 FROM revisions
    UNION ALL SELECT "at", 2 * count(*) FROM statements JOIN closings USING (month) GROUP BY 1
    UNION ALL SELECT "at", 2 * transfers FROM payouts
    UNION ALL SELECT "at", 2 FROM returned_transfers
    UNION ALL SELECT "at", 2 FROM adjustments
) GROUP BY 1 ORDER BY 1
"""


def journal_csv(
    ledger: Connection, *, first_day: date = date.min, last_day: date = date.max, by_member: bool = True
) -> Iterator[bytes]:
    """Pieces of CSV. A revision is dated by its period. The cursor must stay open meanwhile."""
    settings = recorded_settings(ledger)
    calendar, query = Calendar.of(settings), _SLICE.format(lines="FROM lines" if by_member else _SUMMED)
    sizes = [size for size in ledger.execute(_SIZES).fetchall() if first_day <= calendar.day_of(size[0]) <= last_day]
    money = {"currency": settings.currency, "unit": micros_per_cent(settings.currency)}
    yield f"{COLUMNS}\n".encode()
    for instants in slices(sizes, calendar.day_of):
        span = {"day": calendar.day_of(instants[0]), "start": instants[0], "end": instants[-1] + 1}
        yield from stream_csv(ledger, query, header=False, **span, **money)
