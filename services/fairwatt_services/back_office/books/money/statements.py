"""Reads issued statements."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from duckdb import DuckDBPyConnection as Connection

from fairwatt_services.back_office.books.money.units import cents_to_decimal, month_name
from fairwatt_services.back_office.books.queries import rows

NEWEST_FORMAT = 3
ENERGY_FEE, SHARE_FEE, MONTHLY_FEE = "Fee per MWh", "Fee as a share of pay", "Fee per month"

_STATEMENTS = """
SELECT statements.*, cooperative, currency, "at" AS issued_at, unsettled_periods, statement_format
FROM statements JOIN closings USING (month)
"""
_TITLES = {"month": "{}", "correction": "Corrections to {}", "late": "Settled late for {}"}


@dataclass(frozen=True)
class Statement:
    """One member's section of a statement. The plants of one owner share its number.

    earned + carried in = earned cents + carried out, and opening - paid + returned + amount = balance.
    The amount is the earned cents with the monthly fee, the adjustments and the VAT. Fees are negative.
    """

    number: int
    month: str
    member: str
    name: str | None
    cooperative: str
    currency: str
    issued_at: int
    unsettled_periods: int  # Of its month, when it was issued. They come on a later statement.
    earned_micros: int
    carried_in_micros: int
    amount_cents: int
    carried_out_micros: int
    opening_cents: int
    paid_cents: int
    returned_cents: int
    balance_cents: int
    statement_format: int
    # What was still estimated when it was issued; None in format 1.
    estimated_periods: int | None  # Readings of its month.
    estimated_wh: int | None
    simulated_periods: int | None  # Storage flows of its month.
    simulated_wh: int | None
    earlier_estimated_periods: int | None  # Periods of earlier months with either.
    earlier_estimated_wh: int | None  # The readings among those.
    owner: str | None = None
    energy_fee_cents: int = 0  # This fee and the next are part of what is earned, and are rounded to show them.
    share_fee_cents: int = 0
    monthly_fee_cents: int = 0
    adjustment_cents: int = 0
    vat_cents: int = 0

    @property
    def earned_cents(self) -> int:
        return self.amount_cents - self.monthly_fee_cents - self.adjustment_cents - self.vat_cents

    @property
    def pay_cents(self) -> int:
        """Before any fee."""
        return self.earned_cents - self.energy_fee_cents - self.share_fee_cents

    @property
    def reference(self) -> str:
        return reference_of(self.month, self.number)

    @property
    def amount(self) -> Decimal:
        return cents_to_decimal(self.amount_cents, self.currency)


@dataclass(frozen=True)
class StatementLine:
    """The statement's own month, or what has changed in an earlier one."""

    for_month: str
    kind: Literal["month", "correction", "late"]
    periods: int
    energy_wh: int
    energy_micros: int
    balancing_micros: int
    accuracy_micros: int
    storage_micros: int
    micros: int
    energy_fee_micros: int = 0
    share_fee_micros: int = 0
    monthly_fee_cents: int = 0
    trading_micros: int = 0

    @property
    def title(self) -> str:
        return _TITLES[self.kind].format(month_name(self.for_month))

    @property
    def parts(self) -> dict[str, int]:
        """The energy line, and each other that is not zero."""
        others = {"Balancing": self.balancing_micros, "Accuracy": self.accuracy_micros, "Trading": self.trading_micros}
        others |= {"Storage": self.storage_micros, ENERGY_FEE: self.energy_fee_micros, SHARE_FEE: self.share_fee_micros}
        return {"Energy": self.energy_micros} | {name: micros for name, micros in others.items() if micros}


def reference_of(month: str, number: int) -> str:
    return f"{month}-{number:06}"


def list_statements(
    ledger: Connection, *, member: str | None = None, month: str | None = None, limit: int = 1000, offset: int = 0
) -> list[Statement]:
    """The newest month first, and then by number."""
    query = f"""{_STATEMENTS} WHERE ($member IS NULL OR member = $member) AND ($month IS NULL OR month = $month)
        ORDER BY month DESC, number, member LIMIT $limit OFFSET $offset"""
    return [Statement(**row) for row in rows(ledger, query, member=member, month=month, limit=limit, offset=offset)]


def find_statement(ledger: Connection, number: int) -> Statement | None:
    """Its first section, whoever it belongs to; `office.books` checks the reader."""
    return next(iter(statements_between(ledger, number, number)), None)


def statements_between(ledger: Connection, first: int, last: int) -> list[Statement]:
    query = f"{_STATEMENTS} WHERE number BETWEEN $first AND $last ORDER BY number, member"
    return [Statement(**row) for row in rows(ledger, query, first=first, last=last)] if 0 < last < 2**62 else []
