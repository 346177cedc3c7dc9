"""Puts transfers that the bank did not make back on their members' balances, each at most once.

Naming one of an owner's plants returns the whole of the owner's transfer.
"""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import FileReturned, TransferReturned
from fairwatt_services.back_office.books.queries import value

_NAMED = """(
    SELECT payout, member, amount_cents FROM transfers JOIN payouts ON payout = number
    WHERE payout = $payout AND (
        line = (SELECT line FROM transfers WHERE payout = $payout AND member = $member)
        OR (line - 1) // transfers_per_file + 1 = $part
    )
)"""
_STILL_PAID = f"{_NAMED} ANTI JOIN returned_transfers USING (payout, member)"


def check(ledger: Connection, offset: int, event: TransferReturned | FileReturned) -> None:
    what = f"file {event.part}" if isinstance(event, FileReturned) else f"transfer to '{event.member}'"
    if not value(ledger, f"SELECT count(*) FROM {_NAMED}", **_names(event)):
        raise InputError(f"payout {event.payout} has no {what}")
    if not value(ledger, f"SELECT count(*) FROM {_STILL_PAID}", **_names(event)):
        raise InputError(f"payout {event.payout}'s {what} is already marked as returned")


def take_back(ledger: Connection, offset: int, event: TransferReturned | FileReturned) -> None:
    query = f"INSERT INTO returned_transfers SELECT $offset, $at, * FROM {_STILL_PAID} ORDER BY member"
    ledger.execute(query, {"offset": offset, "at": event.at, **_names(event)})


def _names(event: TransferReturned | FileReturned) -> dict[str, Any]:
    return {name: getattr(event, name, None) for name in ("payout", "member", "part")}
