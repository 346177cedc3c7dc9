"""Month end: statements, payouts and the journal. All of it follows from the log of the payments topic.

Every function takes a cursor of the ledger. To act, make an event with `close_month`, `order_payout`,
`return_transfer` or `return_file` (each raises InputError if the books would refuse it), publish it, and ask
`outcome` until the ledger has it. Amounts in `_cents` are in the currency's smallest unit.
"""

from fairwatt_services.back_office.books.money.actions import (
    ActionResult,
    close_month,
    order_payout,
    outcome,
    return_file,
    return_transfer,
)
from fairwatt_services.back_office.books.money.bank_files import BankFile, payout_file
from fairwatt_services.back_office.books.money.checking import first_difference
from fairwatt_services.back_office.books.money.closing import month_to_close
from fairwatt_services.back_office.books.money.estimated import Estimated, still_estimated
from fairwatt_services.back_office.books.money.journal import journal_csv
from fairwatt_services.back_office.books.money.paying import Payout, find_payout, list_payouts
from fairwatt_services.back_office.books.money.statements import (
    Statement,
    StatementLine,
    find_statement,
    list_statements,
    month_csv,
    statement_csv,
    statement_lines,
)

__all__ = [
    "ActionResult",
    "BankFile",
    "Estimated",
    "Payout",
    "Statement",
    "StatementLine",
    "close_month",
    "find_payout",
    "find_statement",
    "first_difference",
    "journal_csv",
    "list_payouts",
    "list_statements",
    "month_csv",
    "month_to_close",
    "order_payout",
    "outcome",
    "payout_file",
    "return_file",
    "return_transfer",
    "statement_csv",
    "statement_lines",
    "still_estimated",
]
