"""The routes for adjustments, and for holds on transfers. Sending any of them again changes nothing."""

from decimal import Decimal

from fastapi import HTTPException
from pydantic import BaseModel, ConfigDict, Field

from fairwatt.client.money_answers import Adjustment, Hold
from fairwatt.errors import InputError
from fairwatt.events.members import Id
from fairwatt.events.money import Month, Reason
from fairwatt_services.back_office.api.books import Number, act
from fairwatt_services.back_office.api.routing import Operator, TheOffice, router
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.holds import next_hold
from fairwatt_services.back_office.books.money.units import cents_to_decimal, to_cents

routes = router("Money")


class Reasoned(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Reason


class AdjustmentRequest(Reasoned):
    amount: Decimal = Field(description="Before VAT. A credit is positive, and a charge negative.")
    member: Id | None = Field(None, description="The one member who gets it.")
    month: Month | None = Field(None, description="In place of a member: all share it by this month's energy.")
    on_invoice: bool = Field(True, description="If false, it changes the balance alone, and bears no VAT.")


class HoldRequest(Reasoned):
    member: Id


@routes.get("/adjustments", summary="List adjustments")
def adjustments(office: TheOffice, _: Operator) -> list[Adjustment]:
    """Lists the adjustments, newest first. For operators."""
    office.catch_up()
    currency = office.settings().currency
    with office.ledger.cursor() as ledger:
        made = money.list_adjustments(ledger)
    return [Adjustment(**vars(each), amount=cents_to_decimal(each.amount_cents, currency)) for each in made]


@routes.put("/adjustments/{number}", summary="Make an adjustment")
def adjust(office: TheOffice, operator: Operator, number: Number, wanted: AdjustmentRequest) -> Adjustment:
    """Credits or charges members on their next statements. Adjustments count from 1. For operators."""
    if (wanted.member is None) == (wanted.month is None):
        raise InputError("give either the member, or the month whose energy shares the amount")
    if all(each.number != number for each in adjustments(office, operator)):
        terms = wanted.model_dump(exclude={"amount"}) | {"borne_by": "member" if wanted.member else "all"}
        cents = to_cents(wanted.amount, office.settings().currency)
        act(office, operator, money.adjust, number=number, amount_cents=cents, **terms)
    made = next(each for each in adjustments(office, operator) if each.number == number)
    if any(getattr(made, name) != given for name, given in wanted):
        raise HTTPException(409, f"adjustment {number} is another one, and is never edited; use the next number")
    return made


@routes.put("/adjustments/{number}/reversal", summary="Reverse an adjustment")
def reverse(office: TheOffice, operator: Operator, number: Number, wanted: Reasoned) -> Adjustment:
    """Makes an adjustment that is the exact opposite of this one, and gives it. For operators."""
    if all(each.reverses != number for each in adjustments(office, operator)):
        act(office, operator, money.reverse_adjustment, adjustment=number, reason=wanted.reason)
    return next(each for each in adjustments(office, operator) if each.reverses == number)


@routes.get("/holds", summary="List the transfers on hold")
def holds(office: TheOffice, _: Operator) -> list[Hold]:
    """Lists the holds that are not released. For operators."""
    office.catch_up()
    with office.ledger.cursor() as ledger:
        return [Hold(**vars(each)) for each in money.list_holds(ledger)]


@routes.post("/holds", summary="Put a transfer on hold")
def hold(office: TheOffice, operator: Operator, wanted: HoldRequest) -> Hold:
    """Leaves a member's transfer, which is its owner's, out of payouts until it is released. For operators."""
    if all(each.member != wanted.member for each in holds(office, operator)):
        act(office, operator, money.hold_transfer, **dict(wanted))
    return next(each for each in holds(office, operator) if each.member == wanted.member)


@routes.delete("/holds/{number}", status_code=204, summary="Release a transfer")
def release(office: TheOffice, operator: Operator, number: Number) -> None:
    """Ends a hold. For operators."""
    is_open = any(each.number == number for each in holds(office, operator))
    with office.ledger.cursor() as ledger:
        is_released = not is_open and number < next_hold(ledger)
    if not is_released:
        act(office, operator, money.release_transfer, hold=number)
