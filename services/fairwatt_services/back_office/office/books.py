"""Sends month-end actions to the ledger, and checks who may read a statement."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import MoneyEvent
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.office import Office


def enter(office: Office, event: MoneyEvent, *, wait_seconds: float) -> bool:
    """Publishes a money event, and says whether the ledger applied it within `wait_seconds`.

    Raises InputError if the ledger refused it.
    """
    office.publish([event])
    with office.ledger.cursor() as ledger:
        office.wait_until(lambda: money.outcome(ledger, event), wait_seconds)
        outcome = money.outcome(ledger, event)
    if outcome and outcome.refusal:
        raise InputError(outcome.refusal)
    return outcome is not None


def statement_for(reader: Principal, ledger: Connection, number: int) -> money.Statement | None:
    """Finds a statement. Returns None if there is no such statement, or if the reader may not see it."""
    found = money.find_statement(ledger, number)
    return found if found and reader.may_read(found.member) else None
