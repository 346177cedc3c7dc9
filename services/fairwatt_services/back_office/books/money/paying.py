"""Turns balances into a payout. A transfer leaves its member's balance at once, so it cannot be paid again."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import ROUND_CEILING, Decimal
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import PayoutOrdered
from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.money import MAX_MICROS
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.money.terms import LOG_END, last_closed_month, recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent
from fairwatt_services.back_office.books.projection import insert_rows
from fairwatt_services.back_office.books.queries import rows, value

SEPA_CURRENCY = "EUR"
SEPA_MAX_CENTS = 99_999_999_999
MAX_DAYS_AHEAD = 60
PAYABLE = "payable($before, $minimum, $needs_iban, $needs_uk, $holds_back, $unit)"

# A plant's negative balance is set against its owner's others. The most that a transfer can be is filled in order.
_TRANSFER = f"""
INSERT INTO transfers
WITH paid AS (SELECT *, row_number() OVER (ORDER BY payee) AS line FROM {PAYABLE} WHERE held IS NULL),
parts AS (
    SELECT payee, member, balance_cents - unconfirmed_cents AS cents,
        sum(cents) OVER (PARTITION BY payee ORDER BY cents, member) AS so_far
    FROM member_dues($before, $holds_back, $unit)
)
SELECT $number, line, parts.member, payee_name, iban, bic, statement, statement_month,
    least(so_far, $most) - least(so_far - cents, $most) AS amount_cents
FROM paid JOIN parts USING (payee) WHERE amount_cents <> 0 ORDER BY line, parts.member
"""
_TOTALS = "SELECT max(line) AS transfers, sum(amount_cents) AS total_cents FROM transfers WHERE payout = $number"


@dataclass(frozen=True)
class Payout:
    number: int
    month: str
    at: int
    by: str
    execution_day: date
    currency: str
    payer: str
    iban: str | None
    bic: str | None
    format: str  # A SEPA schema, `csv` or `uk_bulk`.
    transfers_per_file: int
    transfers: int
    total_cents: int
    uk_columns: str | None = None

    @property
    def files(self) -> int:
        return -(-self.transfers // self.transfers_per_file)

    @property
    def reference(self) -> str:
        """What every id in its files starts with."""
        return f"FW{datetime.fromtimestamp(self.at, UTC):%y%m%d%H%M%S}-{self.number}"


def list_payouts(ledger: Connection) -> list[Payout]:
    """The newest first."""
    return [Payout(**row) for row in rows(ledger, "SELECT * EXCLUDE (log_offset) FROM payouts ORDER BY number DESC")]


def find_payout(ledger: Connection, number: int) -> Payout | None:
    return next((payout for payout in list_payouts(ledger) if payout.number == number), None)


def next_number(ledger: Connection) -> int:
    return int(value(ledger, "SELECT count(*) + 1 FROM payouts"))


def payable_terms(settings: Settings, before_offset: int = LOG_END) -> dict[str, Any]:
    """The parameters of PAYABLE."""
    minimum = Decimal(str(settings.payouts.minimum)).scaleb(decimals_of(settings.currency))
    return {
        "before": before_offset,
        "minimum": int(minimum.to_integral_value(ROUND_CEILING)),
        "needs_iban": settings.currency == SEPA_CURRENCY,
        "needs_uk": settings.payouts.bank_file == "uk_bulk",
        "holds_back": settings.payouts.hold_back_estimates,
        "unit": micros_per_cent(settings.currency),
    }


def check(ledger: Connection, offset: int, event: PayoutOrdered) -> None:
    settings, number = recorded_settings(ledger, offset), next_number(ledger)
    if event.number < number:
        raise InputError(f"payout {event.number} has already been made")
    if event.number > number or event.month != last_closed_month(ledger):
        raise InputError("the books have moved on since this payout was prepared; prepare it again")
    if settings.currency == SEPA_CURRENCY and settings.payouts.iban is None:
        raise InputError("a SEPA file needs the cooperative's own account; set iban under [payouts] in the settings")
    if not 0 <= (event.execution_day - Calendar.of(settings).day_of(event.at)).days <= MAX_DAYS_AHEAD:
        raise InputError(f"the day of payment must be today or within the next {MAX_DAYS_AHEAD} days")
    cents = value(ledger, f"SELECT sum(due_cents) FROM {PAYABLE} WHERE held IS NULL", **payable_terms(settings, offset))
    if not cents:
        raise InputError("no balance can be paid now")
    if cents >= MAX_MICROS:
        raise InputError("the balances are too large for the books to add up; put the largest on hold")


def pay(ledger: Connection, offset: int, event: PayoutOrdered) -> None:
    settings = recorded_settings(ledger, offset)
    terms, is_sepa = settings.payouts, settings.currency == SEPA_CURRENCY
    most = SEPA_MAX_CENTS if is_sepa else None
    ledger.execute(_TRANSFER, {"number": event.number, "most": most, **payable_terms(settings, offset)})
    payout = {
        **{name: getattr(event, name) for name in ("number", "month", "at", "by", "execution_day")},
        **terms.model_dump(include={"iban", "bic", "transfers_per_file"}),
        **rows(ledger, _TOTALS, number=event.number)[0],
        "log_offset": offset,
        "currency": settings.currency,
        "payer": terms.account_holder or settings.name,
        "format": terms.sepa_schema if is_sepa else "csv",
    }
    uk_bulk = {"format": "uk_bulk", "uk_columns": terms.uk_columns} if terms.bank_file == "uk_bulk" else {}
    insert_rows(ledger, "payouts", [payout | uk_bulk])
