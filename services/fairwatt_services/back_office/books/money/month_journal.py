"""A closed month as one balanced entry in whole cents, for an accountant's software.

It holds what the closing stated, and the payouts and returns since the closing before. So its amounts never change, and
the members' account always stands at the sum of the balances on the statements.
"""

from collections import Counter

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import BooksError, InputError
from fairwatt.rules.currencies import decimals_of
from fairwatt.settings.journal import JournalSettings
from fairwatt_services.back_office.books.money.exports import csv_bytes
from fairwatt_services.back_office.books.money.terms import is_closed, recorded_settings
from fairwatt_services.back_office.books.money.units import cents_to_decimal, last_day_of, micros_per_cent, nearest
from fairwatt_services.back_office.books.queries import rows, value

_STATED = """
SELECT vat_treatment, sum(s.amount_cents) AS amount, sum(energy_fee_cents) AS energy_fees,
    sum(share_fee_cents) AS share_fees, sum(monthly_fee_cents) AS monthly_fees, sum(adjustment_cents) AS adjustments,
    sum(s.vat_cents) AS input_vat, sum(paid_cents - returned_cents) AS paid
FROM statements s LEFT JOIN invoices ON statement = s.number WHERE s.month = $month GROUP BY 1
"""
_INCOME_SO_FAR = """
SELECT (
    SELECT coalesce(sum(day_ahead_micros + real_time_micros), 0) FROM revisions r
    WHERE r.log_offset < c.log_offset AND period_start < c."end"
) FROM closings c WHERE month <= $month ORDER BY month DESC LIMIT 2
"""
_DIFFERENCES = (
    "SELECT coalesce(sum(amount_cents), 0) FROM dated_adjustments WHERE source = 'trader' AND stated_in = $month"
)
_PURCHASES = {"exempt": "purchases_exempt", "reverse_charge": "purchases_reverse_charge"}
_PAID = "Paid to members since the closing before"


def month_journal_csv(ledger: Connection, month: str) -> bytes:
    """It is dated on the month's last day, and has the account codes that are set now."""
    if not is_closed(ledger, month):
        raise InputError(f"{month} is not closed")
    settings = recorded_settings(ledger)
    debits, paid_cents = _debits(ledger, month, settings.currency)
    lines = [(name, field.title, debits[name]) for name, field in JournalSettings.model_fields.items()]
    lines += [("members", _PAID, paid_cents), ("bank", _PAID, -paid_cents)]
    if sum(cents for *_, cents in lines):
        raise BooksError(f"the journal of {month} does not balance")
    day, currency = last_day_of(month), settings.currency
    cells = [
        (day, f"month {month}", getattr(settings.journal, name), title, *_sides(cents, currency), currency)
        for name, title, cents in lines
        if cents
    ]
    amount, text = pl.Decimal(38, decimals_of(currency)), pl.String()
    schema = {"date": pl.Date(), "entry": text, "account": text, "description": text, "debit": amount, "credit": amount}
    return csv_bytes(pl.DataFrame(cells, schema | {"currency": text}, orient="row"))


def _debits(ledger: Connection, month: str, currency: str) -> tuple[Counter[str], int]:
    """Each account's debit, which is negative for a credit; and what was paid out."""
    sales, differences = _sales_cents(ledger, month, currency), value(ledger, _DIFFERENCES, month=month)
    debits = Counter({"trader": sales + differences, "sales": -sales, "trader_differences": -differences})
    paid_cents = 0
    for parts in rows(ledger, _STATED, month=month):
        purchases, amount = _PURCHASES.get(parts.pop("vat_treatment"), "purchases"), parts.pop("amount")
        paid_cents += parts.pop("paid")
        debits.update(parts | {purchases: amount - sum(parts.values()), "members": -amount})
    return debits, paid_cents


def _sales_cents(ledger: Connection, month: str, currency: str) -> int:
    """The running total is rounded, so that the months never drift from the ledger."""
    totals = ledger.execute(_INCOME_SO_FAR, {"month": month}).fetchall()
    now, *before = (nearest(micros, micros_per_cent(currency)) for (micros,) in totals)
    return now - sum(before)


def _sides(debit_cents: int, currency: str) -> tuple[object, object]:
    amount = cents_to_decimal(abs(debit_cents), currency)
    return (amount, None) if debit_cents > 0 else (None, amount)
