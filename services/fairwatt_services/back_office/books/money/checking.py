"""Checks statements and payouts against the postings, by other queries than those that made them."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from fairwatt_services.back_office.books.money.checking_adjustments import wrong_adjustments
from fairwatt_services.back_office.books.money.checking_hold_back import wrongly_held_back
from fairwatt_services.back_office.books.money.checking_invoices import wrong_fees, wrong_invoices
from fairwatt_services.back_office.books.money.closing_lines import NEWLY_STATED
from fairwatt_services.back_office.books.money.trader.checking import wrong_trader_invoices
from fairwatt_services.back_office.books.money.units import micros_per_cent
from fairwatt_services.back_office.books.queries import Row, rows

_CLOSINGS = """
SELECT month, currency, statement_format, log_offset AS "offset", "end",
    lag(log_offset, 1, -1) OVER (ORDER BY month) AS last_offset, lag("end", 1, 0) OVER (ORDER BY month) AS last_end
FROM closings ORDER BY month
"""
_POSTED = f"SELECT member, sum(micros) AS expected FROM postings WHERE {NEWLY_STATED} GROUP BY member"
_LINES = "SELECT member, sum(micros) AS expected FROM statement_lines WHERE month = $month GROUP BY member"
_EARNED = """
SELECT member, expected, earned_micros AS found
FROM ({}) FULL JOIN (FROM statements WHERE month = $month) USING (member)
WHERE coalesce(expected, 0) IS DISTINCT FROM earned_micros ORDER BY member LIMIT 1
"""
_MOVES = """
WITH moves AS (
    SELECT log_offset, member, amount_cents AS cents, 'statement ' || number AS step, balance_cents AS shown
    FROM statements JOIN closings USING (month)
    UNION ALL SELECT log_offset, member, -amount_cents, 'payout ' || number, NULL
    FROM transfers JOIN payouts ON payout = number
    UNION ALL SELECT log_offset, member, amount_cents, 'a return from payout ' || payout, NULL FROM returned_transfers
)
SELECT *, sum(cents) OVER (PARTITION BY member ORDER BY log_offset) AS balance FROM moves
"""
_CHECKS = {
    "statement {number} is out of sequence: it should be number {expected}": """
        SELECT number, dense_rank() OVER (ORDER BY month, payee_of(owner, member)) AS expected FROM statements
        QUALIFY number <> expected ORDER BY expected""",
    "statement {number} brings forward {carried_in_micros} millionths, but the one before left {expected}": """
        SELECT *, lag(carried_out_micros, 1, 0) OVER (PARTITION BY member ORDER BY number) AS expected
        FROM statements QUALIFY carried_in_micros <> expected ORDER BY number""",
    "statement {number} states {amount_cents} cents, which with its remainder is not what was earned": """
        FROM statements WHERE (amount_cents - monthly_fee_cents - adjustment_cents - vat_cents)::HUGEINT * $unit
                + carried_out_micros <> earned_micros + carried_in_micros
            OR carried_out_micros NOT BETWEEN 0 AND $unit - 1 ORDER BY number""",
    "payout {number} totals {total_cents} cents, but its transfers come to {expected}": """
        FROM payouts LEFT JOIN (SELECT payout AS number, count(DISTINCT line) AS lines, sum(amount_cents) AS expected
            FROM transfers GROUP BY 1) USING (number)
        WHERE total_cents IS DISTINCT FROM expected OR transfers <> lines ORDER BY number""",
    "{step} pays '{member}' more than was owed, leaving {balance} cents": f"""
        FROM ({_MOVES}) WHERE step LIKE 'payout%' AND balance < 0 ORDER BY log_offset, member""",
    "payout {payout} has a transfer of {amount_cents} cents to '{member}'": """
        FROM bank_transfers WHERE amount_cents <= 0 ORDER BY payout, line""",
    "payout {payout} pays '{member}', whose transfer was on hold": """
        SELECT payout, member FROM transfers JOIN payouts p ON payout = p.number JOIN holds h USING (member)
        LEFT JOIN releases r ON hold = h.number
        WHERE h.log_offset < p.log_offset AND coalesce(r.log_offset > p.log_offset, true) ORDER BY 1, 2""",
    "{step} shows '{member}' a balance of {shown} cents, but statements less payouts come to {balance}": f"""
        FROM ({_MOVES}) WHERE shown <> balance ORDER BY log_offset, member""",
    "statement {number} does not add up to its balance of {balance_cents} cents": """
        FROM statements WHERE opening_cents - paid_cents + returned_cents + amount_cents <> balance_cents
        ORDER BY number""",
    "the return from payout {payout} to '{member}' matches no transfer": """
        SELECT payout, member, sum(amount_cents) AS amount_cents FROM returned_transfers GROUP BY ALL
        EXCEPT SELECT payout, member, amount_cents FROM transfers ORDER BY 1, 2""",
}


def first_difference(ledger: Connection) -> str | None:
    """Names the first statement, payout, adjustment or invoice that the books do not bear out; None if all agree."""
    return next(_differences(ledger), None)


def _differences(ledger: Connection) -> Iterator[str]:
    closings = rows(ledger, _CLOSINGS)
    for closing in closings:
        yield from _unearned(ledger, closing)
    for wording, query in _CHECKS.items() if closings else ():
        unit = {"unit": micros_per_cent(closings[0]["currency"])} if "$unit" in query else {}
        yield from (wording.format(**row) for row in rows(ledger, f"{query} LIMIT 1", **unit))
    yield from wrongly_held_back(ledger)
    yield from wrong_adjustments(ledger)
    yield from wrong_trader_invoices(ledger)
    for closing in closings:
        yield from wrong_fees(ledger, closing)
        yield from wrong_invoices(ledger, closing)


def _unearned(ledger: Connection, closing: Row) -> Iterator[str]:
    month, bounds = closing["month"], {key: closing[key] for key in ("offset", "end", "last_offset", "last_end")}
    for source, query, parameters in (("postings", _POSTED, bounds), ("lines", _LINES, {})):
        for row in rows(ledger, _EARNED.format(query), month=month, **parameters):
            stated = "is missing" if row["found"] is None else f"says {row['found']} millionths were earned"
            truth = f"its {source} come to {row['expected'] or 0}"
            yield f"the {month} statement of '{row['member']}' {stated}, but {truth}"
