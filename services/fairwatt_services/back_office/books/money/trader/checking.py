"""Checks the trader's invoices against their events, and each booking against what was open when it was made."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.codec import adapter
from fairwatt.events.money import MONEY_EVENTS, TraderInvoiceEntered, TraderInvoiceWithdrawn
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent, nearest_sql, span_of
from fairwatt_services.back_office.books.queries import Row, rows, value

_DAYS = "SELECT * EXCLUDE (invoice) FROM trader_days WHERE invoice = $number ORDER BY day"
_BOOKINGS = "FROM adjustments WHERE source = 'trader' AND reverses ISNULL ORDER BY log_offset"
_OPEN = f"""
SELECT coalesce(invoiced - {nearest_sql("income", "$unit")}, 0) - booked FROM
    (SELECT sum({nearest_sql("amount_micros", "$unit")}) AS invoiced
        FROM standing_invoices($offset) WHERE month = $month),
    (SELECT coalesce(sum(day_ahead_micros::HUGEINT + real_time_micros), 0) AS income FROM revisions
        WHERE log_offset < $offset AND period_start >= $start AND period_start < $end),
    (SELECT coalesce(sum(amount_cents), 0) AS booked FROM adjustments
        WHERE log_offset < $offset AND source = 'trader' AND month = $month)
"""


def wrong_trader_invoices(ledger: Connection) -> Iterator[str]:
    stored = {row.pop("log_offset"): row for row in rows(ledger, "FROM trader_withdrawals")}
    for invoice in rows(ledger, "FROM trader_invoices"):
        invoice["days"] = rows(ledger, _DAYS, number=invoice["number"])
        stored[invoice.pop("log_offset")] = invoice
    for action in rows(ledger, "FROM money_actions WHERE refusal ISNULL ORDER BY log_offset"):
        event = adapter(MONEY_EVENTS).validate_json(action["event"])
        is_the_traders = isinstance(event, TraderInvoiceEntered | TraderInvoiceWithdrawn)
        if is_the_traders and stored.pop(action["log_offset"], None) != event.model_dump(exclude={"type", "version"}):
            yield f"the ledger's trader's invoices differ from the event '{action['action']}'"
    yield from (f"the ledger's trader's invoices have a row at offset {offset} that no event made" for offset in stored)
    for booking in rows(ledger, _BOOKINGS):
        cents, open_cents = booking["amount_cents"], _open_cents(ledger, booking)
        if cents * open_cents <= 0 or abs(cents) > abs(open_cents):
            yield f"adjustment {booking['number']} books {cents} cents of difference, but {open_cents} were open"


def _open_cents(ledger: Connection, booking: Row) -> int:
    settings = recorded_settings(ledger)
    start, end = span_of(booking["month"], Calendar.of(settings))
    terms = {"offset": booking["log_offset"], "month": booking["month"], "unit": micros_per_cent(settings.currency)}
    return int(value(ledger, _OPEN, start=start, end=end, **terms))
