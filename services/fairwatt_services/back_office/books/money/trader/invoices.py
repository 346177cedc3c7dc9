"""Enters and withdraws the trader's invoices. Neither moves any money."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import TraderInvoiceEntered, TraderInvoiceWithdrawn
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.terms import first_month, recorded_settings
from fairwatt_services.back_office.books.money.units import month_name, span_of
from fairwatt_services.back_office.books.projection import insert_rows, row_of
from fairwatt_services.back_office.books.queries import Row, rows, value

_TWIN = """SELECT min(number) FROM standing_invoices($offset)
WHERE month = $month AND lower(trim(reference)) = lower(trim($reference))"""
_LISTED = """
SELECT i.* EXCLUDE (log_offset), w.reason AS withdrawn_for
FROM trader_invoices i LEFT JOIN trader_withdrawals w ON invoice = number WHERE month = $month ORDER BY number
"""


def next_invoice(ledger: Connection) -> int:
    return int(value(ledger, "SELECT count(*) + 1 FROM trader_invoices"))


def invoices_of(ledger: Connection, month: str) -> list[Row]:
    """Those that were withdrawn too, with the reason as `withdrawn_for`."""
    return rows(ledger, _LISTED, month=month)


def check(ledger: Connection, offset: int, event: TraderInvoiceEntered) -> None:
    calendar, name = Calendar.of(recorded_settings(ledger, offset)), month_name(event.month)
    if event.month < (first_month(ledger, offset) or ""):
        raise InputError(f"the cooperative had not started in {name}")
    if event.at < span_of(event.month, calendar)[0]:
        raise InputError(f"{name} has not begun")
    if value(ledger, _TWIN, offset=offset, month=event.month, reference=event.reference):
        raise InputError(f"invoice {event.reference} is already entered for {name}; to replace it, withdraw it first")
    if event.number != next_invoice(ledger):
        raise InputError("another invoice was entered meanwhile; see whether this one is still needed")


def enter(ledger: Connection, offset: int, event: TraderInvoiceEntered) -> None:
    insert_rows(ledger, "trader_invoices", [row_of(offset, event, without=["days"])])
    insert_rows(ledger, "trader_days", ({"invoice": event.number, **dict(day)} for day in event.days))


def check_withdrawal(ledger: Connection, offset: int, event: TraderInvoiceWithdrawn) -> None:
    query = "SELECT count(*) FROM standing_invoices($offset) WHERE number = $number"
    if not value(ledger, query, offset=offset, number=event.invoice):
        raise InputError(f"there is no trader's invoice {event.invoice}, or it is already withdrawn")


def withdraw(ledger: Connection, offset: int, event: TraderInvoiceWithdrawn) -> None:
    insert_rows(ledger, "trader_withdrawals", [row_of(offset, event)])
