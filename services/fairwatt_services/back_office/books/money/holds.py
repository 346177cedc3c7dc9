"""Leaves one payee's transfer out of payouts, until an operator releases it."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import TransferHeld, TransferReleased
from fairwatt_services.back_office.books.money.terms import require_member
from fairwatt_services.back_office.books.projection import insert_rows, row_of
from fairwatt_services.back_office.books.queries import rows, value


@dataclass(frozen=True)
class Hold:
    number: int
    at: int
    by: str
    member: str
    reason: str


def list_holds(ledger: Connection) -> list[Hold]:
    """Those that are not released, the newest first."""
    return [Hold(**row) for row in rows(ledger, "SELECT * EXCLUDE (log_offset) FROM open_holds ORDER BY number DESC")]


def next_hold(ledger: Connection) -> int:
    return int(value(ledger, "SELECT count(*) + 1 FROM holds"))


def check(ledger: Connection, offset: int, event: TransferHeld) -> None:
    require_member(ledger, event.member, offset)
    if value(ledger, "SELECT count(*) FROM open_holds WHERE member = $member", member=event.member):
        raise InputError(f"the transfer to '{event.member}' is already on hold")
    if event.number != next_hold(ledger):
        raise InputError("the holds have changed since this one was prepared; prepare it again")


def hold(ledger: Connection, offset: int, event: TransferHeld) -> None:
    insert_rows(ledger, "holds", [row_of(offset, event)])


def check_release(ledger: Connection, offset: int, event: TransferReleased) -> None:
    if not value(ledger, "SELECT count(*) FROM open_holds WHERE number = $hold", hold=event.hold):
        raise InputError(f"there is no hold {event.hold}, or it is already released")


def release(ledger: Connection, offset: int, event: TransferReleased) -> None:
    insert_rows(ledger, "releases", [{"log_offset": offset, "hold": event.hold}])
