"""Checks what payouts held back. It reads the postings themselves, and not the table of estimates that payouts use."""

from collections import Counter
from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.inputs import Flag
from fairwatt_services.back_office.books.money.paying import SEPA_MAX_CENTS
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.money.terms import LOG_END, recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent
from fairwatt_services.back_office.books.queries import rows

_PAYOUTS = """(
    SELECT number, payouts.log_offset AS paid_at, "end" FROM payouts JOIN closings USING (month)
    WHERE list_contains($numbers, number)
)"""
_SIZES = f"""
SELECT period_start, count(*) FROM postings WHERE period_start < (SELECT max("end") FROM {_PAYOUTS})
GROUP BY 1 ORDER BY 1
"""
# For each payout, what had been posted before it for the closed months, less the pay of what was then estimated.
_METERED = f"""
WITH slice AS NOT MATERIALIZED (FROM postings WHERE period_start BETWEEN $first AND $last),
readings AS (
    SELECT period_start, member, log_offset, lead(log_offset, 1, {LOG_END}) OVER payment AS replaced_at,
        sum(micros - storage_micros - storage_fee_micros) OVER payment AS micros
    FROM slice WINDOW payment AS (PARTITION BY period_start, member ORDER BY revision)
    QUALIFY flags & {Flag.ESTIMATED:d} > 0
),
flows AS (
    SELECT period_start, member, log_offset AS simulated_at, lead(log_offset, 1, {LOG_END}) OVER flow AS replaced_at
    FROM deliveries JOIN revisions USING (period_start, revision) WHERE period_start BETWEEN $first AND $last
    WINDOW flow AS (PARTITION BY period_start, member ORDER BY revision) QUALIFY estimated
),
parts (period_start, member, counts_from, counts_until, micros) AS (
    SELECT period_start, member, log_offset, {LOG_END}, micros FROM slice
    UNION ALL SELECT period_start, member, log_offset, replaced_at, -micros FROM readings
    UNION ALL SELECT period_start, member, greatest(log_offset, simulated_at), replaced_at,
        -storage_micros - storage_fee_micros FROM slice JOIN flows USING (period_start, member)
)
SELECT number, member, sum(micros) FROM parts, {_PAYOUTS}
WHERE period_start < "end" AND counts_from < paid_at AND paid_at < counts_until GROUP BY ALL
"""
_TRANSFERS = f"""
WITH moves (log_offset, member, stated, paid, extra) AS (
    SELECT log_offset, member, amount_cents, 0, monthly_fee_cents + adjustment_cents + vat_cents
    FROM statements JOIN closings USING (month)
    UNION ALL SELECT log_offset, member, 0, amount_cents, 0 FROM transfers JOIN payouts ON payout = number
    UNION ALL SELECT log_offset, member, 0, -amount_cents, 0 FROM returned_transfers
)
SELECT number, member, amount_cents, line_cents, sum(stated), sum(paid), sum(extra)
FROM (SELECT *, sum(amount_cents) OVER (PARTITION BY payout, line) AS line_cents FROM transfers)
JOIN {_PAYOUTS} ON payout = number JOIN moves USING (member)
WHERE log_offset < paid_at GROUP BY ALL ORDER BY number, member
"""


def wrongly_held_back(ledger: Connection) -> Iterator[str]:
    """After each transfer, its member has had the lesser of what is stated and what metered periods have earned.

    Monthly fees, adjustments and VAT count as metered.
    """
    numbers = [
        payout["number"]
        for payout in rows(ledger, "SELECT number, log_offset FROM payouts")
        if recorded_settings(ledger, payout["log_offset"]).payouts.hold_back_estimates
    ]
    if not numbers:
        return
    metered_micros, unit = _metered_micros(ledger, numbers), micros_per_cent(recorded_settings(ledger).currency)
    transfers = ledger.execute(_TRANSFERS, {"numbers": numbers}).fetchall()
    for number, member, cents, line_cents, stated, paid, extra in transfers:
        due = min(stated, metered_micros[number, member] // unit + extra) - paid
        if cents > due or (cents < due and line_cents != SEPA_MAX_CENTS):
            yield f"payout {number} pays '{member}' {cents} cents, but with estimates held back {max(due, 0)} were due"


def _metered_micros(ledger: Connection, numbers: list[int]) -> Counter[tuple[int, str]]:
    metered: Counter[tuple[int, str]] = Counter()
    for periods in slices(ledger.execute(_SIZES, {"numbers": numbers}).fetchall(), lambda _: None):
        found = ledger.execute(_METERED, {"numbers": numbers, "first": periods[0], "last": periods[-1]}).fetchall()
        metered.update({(number, member): micros for number, member, micros in found})
    return metered
