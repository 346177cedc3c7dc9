"""The fee per month. A member pays the whole of it for each calendar month in which it has a settled period."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.members import RosterIssued
from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.terms import LOG_END, recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent, span_of
from fairwatt_services.back_office.books.queries import rows, value

_LAST_ROSTER = "SELECT arg_max(roster, day) FROM days WHERE strftime(day, '%Y-%m') = $month AND log_offset < $before"
_CHARGE = """
UPDATE statement_lines SET monthly_fee_cents = -$cents
WHERE month = $month AND for_month = $for_month AND kind <> 'correction'
    AND member NOT IN (SELECT member FROM statement_lines WHERE for_month = $for_month AND month < $month)
"""
_SETTLED = "SELECT DISTINCT member FROM postings WHERE period_start >= $start AND period_start < $end"


def monthly_fee_cents(ledger: Connection, month: str, before_offset: int = LOG_END) -> int:
    """The fee in force on the month's last day, to the nearest cent."""
    if (roster := value(ledger, _LAST_ROSTER, month=month, before=before_offset)) is None:
        return 0
    settings = RosterIssued.model_validate_json(roster).settings
    cents = Decimal(str(settings.fees.per_month)).scaleb(decimals_of(settings.currency))
    return int(cents.to_integral_value(ROUND_HALF_UP))


def charge(ledger: Connection, month: str, offset: int) -> None:
    """Puts the fee on a closing's lines. A month that is first settled late is charged then, and none twice."""
    for line in rows(ledger, "SELECT DISTINCT for_month FROM statement_lines WHERE month = $month", month=month):
        if cents := monthly_fee_cents(ledger, line["for_month"], offset):
            ledger.execute(_CHARGE, {"month": month, "cents": cents, **line})


def monthly_fees_micros(ledger: Connection) -> dict[str, int]:
    """What closing every month would charge each member. A replay shows this, since it closes none."""
    settings, micros = recorded_settings(ledger), Counter[str]()
    for (month,) in ledger.execute("SELECT DISTINCT strftime(day, '%Y-%m') FROM days").fetchall():
        if fee_micros := monthly_fee_cents(ledger, month) * micros_per_cent(settings.currency):
            start, end = span_of(month, Calendar.of(settings))
            micros.update({found["member"]: fee_micros for found in rows(ledger, _SETTLED, start=start, end=end)})
    return dict(sorted(micros.items()))
