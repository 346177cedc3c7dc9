"""The routes for statements and for month end."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any

from duckdb import DuckDBPyConnection as Connection
from fastapi import HTTPException, Path, Query, Response

from fairwatt.client.answers import Statement
from fairwatt.client.money_answers import Payout
from fairwatt.errors import DependencyError
from fairwatt.events.money import MoneyEvent
from fairwatt.rules.money import to_decimal
from fairwatt_services.back_office.api.routing import Caller, Member, Operator, TheOffice, router
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.account_changes import changed_in_payout
from fairwatt_services.back_office.books.money.statement_files import sections_csv
from fairwatt_services.back_office.books.money.units import cents_to_decimal
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.books import enter, sections_for, statements_for
from fairwatt_services.back_office.office.downloads import download

WAIT_SECONDS = 60
Number = Annotated[int, Path(ge=1, le=10**9)]

routes = router("Money")


@routes.get("/statements", summary="List a member's statements")
def statements(office: TheOffice, caller: Caller, member: Member) -> list[Statement]:
    """Lists a member's statements, newest first. For the member and for operators."""
    with office.ledger.cursor() as ledger:
        return [_statement(found) for found in statements_for(caller, ledger, member)]


@routes.get("/statements/{number}/csv", summary="Download a statement", response_class=Response)
def statement_csv(office: TheOffice, caller: Caller, number: Number) -> Response:
    """Gives a statement's lines as CSV. For the member and for operators."""
    with office.ledger.cursor() as ledger:
        if not (sections := sections_for(caller, ledger, number)):
            raise HTTPException(404, "this token has no such statement")
        return download(f"statement-{sections[0].statement.reference}.csv", sections_csv(sections))


@routes.post("/months/{month}/close", status_code=204, summary="Close a month")
def close_month(
    office: TheOffice,
    operator: Operator,
    month: Annotated[str, Path(description="As 2024-06.")],
    refuse_estimates: Annotated[bool, Query(description="Refuse while any of the month is estimated.")] = False,
) -> None:
    """Closes a month and issues its statements and invoices, which cannot be undone. For operators."""
    act(office, operator, money.close_month, month=month, refuse_estimates=refuse_estimates)


@routes.put("/payouts/{number}", summary="Make a payout")
def make_payout(
    office: TheOffice,
    operator: Operator,
    number: Number,
    execution_day: Annotated[date | None, Query(description="When the bank should pay; by default today.")] = None,
) -> Payout:
    """Pays every payable balance. Payouts count from 1, and asking again for one changes nothing. For operators."""
    office.catch_up()
    if all(payout.number != number for payout in payouts(office, operator)):
        act(office, operator, money.order_payout, number=number, execution_day=execution_day)
    return next(payout for payout in payouts(office, operator) if payout.number == number)


@routes.get("/payouts", summary="List payouts")
def payouts(office: TheOffice, _: Operator) -> list[Payout]:
    """Lists the payouts, newest first. For operators."""
    with office.ledger.cursor() as ledger:
        return [_payout(ledger, made) for made in money.list_payouts(ledger)]


@routes.get("/payouts/{number}/files/{part}", summary="Download a file for the bank", response_class=Response)
def payout_file(office: TheOffice, _: Operator, number: Number, part: Number) -> Response:
    """SEPA pain.001 for euros, and otherwise CSV or a UK bulk file. Parts count from 1. For operators."""
    with office.ledger.cursor() as ledger:
        file = money.payout_file(ledger, number, part)
    return download(file.name, file.content, file.media_type)


def act(office: Office, operator: Principal, make: Callable[..., MoneyEvent], **fields: Any) -> None:
    office.catch_up()
    with office.ledger.cursor() as ledger:
        event = make(ledger, at=office.now(), by=operator.name, **fields)
    if not enter(office, event, wait_seconds=WAIT_SECONDS):
        raise DependencyError("it is recorded, but the ledger has not yet reached it")


def _payout(ledger: Connection, made: money.Payout) -> Payout:
    changed = [change["member"] for change in changed_in_payout(ledger, made.number)]
    total = cents_to_decimal(made.total_cents, made.currency)
    return Payout(**vars(made), files=made.files, total=total, changed_accounts=changed)


def _statement(found: money.Statement) -> Statement:
    cents = {name.removesuffix("_cents"): amount for name, amount in vars(found).items() if name.endswith("_cents")}
    amounts = {name: cents_to_decimal(amount, found.currency) for name, amount in cents.items()}
    energies = {f"{name[:-3]}_kwh": wh and wh / 1000 for name, wh in vars(found).items() if name.endswith("_wh")}
    about = {"earned": to_decimal(found.earned_micros), "reference": found.reference}
    return Statement.model_validate({**vars(found), **amounts, **energies, **about})
