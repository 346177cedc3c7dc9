"""Accounts that differ from where a payee's money last went."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.settings import Settings
from fairwatt_services.back_office.books.money.paying import PAYABLE, payable_terms
from fairwatt_services.back_office.books.money.terms import LOG_END
from fairwatt_services.back_office.books.queries import Row, rows, value

# Before a member's first transfer, its account is compared with the first that it was given.
_CHANGED = """
WITH paid AS (SELECT unnest(members) AS member, name, iban FROM ({transfers})),
known AS (
    SELECT member, coalesce(last_paid, first_given) AS old_iban
    FROM (SELECT member, arg_max(iban, payout) AS last_paid FROM transfers WHERE payout < $number GROUP BY 1)
    FULL JOIN (
        SELECT member, arg_min(iban, turn) AS first_given FROM changes_before($before) WHERE iban <> '' GROUP BY 1
    ) USING (member)
),
entered AS (
    SELECT iban, arg_max("by", turn) AS "by", arg_max("at", turn) AS "at"
    FROM changes_before($before) JOIN decisions USING (log_offset) GROUP BY iban
)
SELECT min(member) AS member, name, old_iban, iban, "by", "at"
FROM paid JOIN known USING (member) LEFT JOIN entered USING (iban)
WHERE old_iban <> iban GROUP BY ALL ORDER BY member
"""
_NEXT = f"SELECT members, payee_name AS name, iban FROM {PAYABLE} WHERE held IS NULL"
_MADE = "FROM bank_transfers WHERE payout = $number"


def changed_for_next_payout(ledger: Connection, settings: Settings) -> list[Row]:
    """Each has the `member`, the payee's `name`, the `old_iban` and the `iban`, and `by` whom and `at` when."""
    return rows(ledger, _CHANGED.format(transfers=_NEXT), number=LOG_END, **payable_terms(settings))


def changed_in_payout(ledger: Connection, number: int) -> list[Row]:
    before = value(ledger, "SELECT log_offset FROM payouts WHERE number = $number", number=number)
    return rows(ledger, _CHANGED.format(transfers=_MADE), number=number, before=before)
