"""The settings and the register as they stood at a place in the log, and the months that are closed."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.queries import value

LOG_END = 2**52


def recorded_settings(ledger: Connection, before_offset: int = LOG_END) -> Settings:
    """The last that were recorded. A name or a bank account does not wait for its day, as a tariff does."""
    query = "SELECT arg_max(settings, log_offset) FROM decisions WHERE log_offset < $before"
    if (settings := value(ledger, query, before=before_offset)) is None:
        raise InputError("the cooperative has not been founded yet")
    return Settings.model_validate_json(settings)


def require_member(ledger: Connection, member: str, before_offset: int) -> None:
    query = "SELECT count(*) FROM member_changes WHERE member = $member AND log_offset < $before"
    if not value(ledger, query, member=member, before=before_offset):
        raise InputError(f"there is no member '{member}'")


def first_month(ledger: Connection, before_offset: int) -> str | None:
    """The month in which the cooperative starts, or None before the founding."""
    query = "SELECT strftime(min(from_day), '%Y-%m') FROM decisions WHERE log_offset < $before"
    month: str | None = value(ledger, query, before=before_offset)
    return month


def is_closed(ledger: Connection, month: str) -> bool:
    return bool(value(ledger, "SELECT count(*) FROM closings WHERE month = $month", month=month))


def closed_until(ledger: Connection) -> int:
    """When the last closed month ends, or 0 without one."""
    return int(value(ledger, 'SELECT coalesce(max("end"), 0) FROM closings'))


def last_closed_month(ledger: Connection) -> str | None:
    month: str | None = value(ledger, "SELECT max(month) FROM closings")
    return month
