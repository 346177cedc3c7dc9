"""Acting on the books, and reading a statement as someone who may."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import MoneyEvent
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.office import Office


def enter(office: Office, event: MoneyEvent, *, wait_seconds: float) -> bool:
    """Publishes it, and says whether the ledger did it in time. Raises InputError if the ledger refused it."""
    office.publish([event])
    with office.ledger.cursor() as ledger:
        office.wait_until(lambda: money.outcome(ledger, event), wait_seconds)
        outcome = money.outcome(ledger, event)
    if outcome and outcome.refusal:
        raise InputError(outcome.refusal)
    return outcome is not None


def statement_for(reader: Principal, ledger: Connection, number: int) -> money.Statement | None:
    """Another member's statement is answered as if it did not exist."""
    found = money.find_statement(ledger, number)
    return found if found and reader.may_read(found.member) else None
