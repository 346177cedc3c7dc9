"""Makes the events for the trader's invoices. Each function raises InputError if the books would refuse its event."""

from decimal import Decimal

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import TraderInvoiceEntered, TraderInvoiceWithdrawn
from fairwatt.files.trader import InvoiceLines
from fairwatt_services.back_office.books.money.actions import checked
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.trader.invoices import next_invoice
from fairwatt_services.back_office.books.money.trader.lines import summed
from fairwatt_services.back_office.books.money.units import micros_per_cent, to_cents

MAX_MWH = 10**9


def enter_totals(
    ledger: Connection,
    *,
    month: str,
    reference: str,
    amount: Decimal,
    at: int,
    by: str,
    energy_mwh: Decimal | None = None,
    charges: Decimal | None = None,
) -> TraderInvoiceEntered:
    """`amount` is what the trader pays before VAT, after taking off its `charges`."""
    if energy_mwh is not None and not (energy_mwh.is_finite() and -MAX_MWH < energy_mwh < MAX_MWH):
        raise InputError(f"the energy must be below {MAX_MWH:,} MWh")
    totals = {
        "amount_micros": _micros(ledger, amount),
        "other_micros": -_micros(ledger, charges or Decimal(0)),
        "energy_wh": None if energy_mwh is None else round(energy_mwh.scaleb(6)),
    }
    number = next_invoice(ledger)
    return checked(
        ledger, TraderInvoiceEntered, number=number, month=month, reference=reference, at=at, by=by, **totals
    )


def enter_lines(
    ledger: Connection,
    lines: InvoiceLines,
    *,
    month: str,
    reference: str,
    at: int,
    by: str,
    is_negated: bool = False,
    total: Decimal | None = None,
) -> TraderInvoiceEntered:
    currency, total_micros = recorded_settings(ledger).currency, None if total is None else _micros(ledger, total)
    sums = summed(lines, month, currency=currency, is_negated=is_negated, total_micros=total_micros)
    number = next_invoice(ledger)
    return checked(ledger, TraderInvoiceEntered, number=number, month=month, reference=reference, at=at, by=by, **sums)


def withdraw_invoice(ledger: Connection, invoice: int, *, reason: str, at: int, by: str) -> TraderInvoiceWithdrawn:
    return checked(ledger, TraderInvoiceWithdrawn, invoice=invoice, reason=reason, at=at, by=by)


def _micros(ledger: Connection, amount: Decimal) -> int:
    currency = recorded_settings(ledger).currency
    return to_cents(amount, currency) * micros_per_cent(currency)
