"""Month end: adjustments, statements, invoices, payouts and journals. All of it follows from the payments topic.

Every function takes a cursor of the ledger. To act, make an event with a function of `actions`, such as `close_month`
(each raises InputError if the books would refuse it), publish it, and ask `outcome` until the ledger has it.
Amounts in `_cents` are in the currency's smallest unit.
"""

from fairwatt_services.back_office.books.money.actions import (
    ActionResult,
    adjust,
    close_month,
    hold_transfer,
    order_payout,
    outcome,
    release_transfer,
    return_file,
    return_transfer,
    reverse_adjustment,
)
from fairwatt_services.back_office.books.money.adjustments import (
    Adjustment,
    booked_difference_cents,
    list_adjustments,
    next_adjustment,
)
from fairwatt_services.back_office.books.money.bank_files import BankFile, payout_file
from fairwatt_services.back_office.books.money.checking import first_difference
from fairwatt_services.back_office.books.money.closing import month_to_close
from fairwatt_services.back_office.books.money.estimated import Estimated, still_estimated
from fairwatt_services.back_office.books.money.holds import Hold, list_holds
from fairwatt_services.back_office.books.money.items import Section, sections_of, statement_lines
from fairwatt_services.back_office.books.money.journal import journal_csv
from fairwatt_services.back_office.books.money.month_journal import month_journal_csv
from fairwatt_services.back_office.books.money.monthly_fee import monthly_fee_cents, monthly_fees_micros
from fairwatt_services.back_office.books.money.paying import Payout, find_payout, list_payouts
from fairwatt_services.back_office.books.money.statement_files import month_csv, statement_csv
from fairwatt_services.back_office.books.money.statements import (
    Statement,
    StatementLine,
    find_statement,
    list_statements,
)

__all__ = [
    "ActionResult",
    "Adjustment",
    "BankFile",
    "Estimated",
    "Hold",
    "Payout",
    "Section",
    "Statement",
    "StatementLine",
    "adjust",
    "booked_difference_cents",
    "close_month",
    "find_payout",
    "find_statement",
    "first_difference",
    "hold_transfer",
    "journal_csv",
    "list_adjustments",
    "list_holds",
    "list_payouts",
    "list_statements",
    "month_csv",
    "month_journal_csv",
    "month_to_close",
    "monthly_fee_cents",
    "monthly_fees_micros",
    "next_adjustment",
    "order_payout",
    "outcome",
    "payout_file",
    "release_transfer",
    "return_file",
    "return_transfer",
    "reverse_adjustment",
    "sections_of",
    "statement_csv",
    "statement_lines",
    "still_estimated",
]
