"""What an operator can do with the books. One check serves both the form and the ledger, which has the last word."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from duckdb import DuckDBPyConnection as Connection
from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.events.money import (
    AdjustmentMade,
    AdjustmentReversed,
    Bearer,
    FileReturned,
    MoneyEvent,
    MonthClosed,
    PayoutOrdered,
    Source,
    TraderInvoiceEntered,
    TraderInvoiceWithdrawn,
    TransferHeld,
    TransferReleased,
    TransferReturned,
)
from fairwatt.rules.periods import Calendar
from fairwatt.settings.loading import describe
from fairwatt_services.back_office.books.money import adjustments, closing, holds, paying, returns
from fairwatt_services.back_office.books.money.statements import NEWEST_FORMAT
from fairwatt_services.back_office.books.money.terms import LOG_END, last_closed_month, recorded_settings
from fairwatt_services.back_office.books.money.trader import invoices
from fairwatt_services.back_office.books.projection import insert_rows
from fairwatt_services.back_office.books.queries import row

Step = Callable[[Connection, int, Any], None]
Action = TypeVar("Action", bound=MoneyEvent)

_STEPS: dict[type[MoneyEvent], tuple[Step, Step, str]] = {
    MonthClosed: (closing.check, closing.close, "Closed {month}"),
    PayoutOrdered: (paying.check, paying.pay, "Made payout {number}"),
    TransferReturned: (returns.check, returns.take_back, "Marked {member}'s part of payout {payout} as returned"),
    FileReturned: (returns.check, returns.take_back, "Marked file {part} of payout {payout} as returned"),
    AdjustmentMade: (adjustments.check, adjustments.make, "Made adjustment {number}: {reason}"),
    AdjustmentReversed: (adjustments.check_reversal, adjustments.reverse, "Reversed adjustment {adjustment}: {reason}"),
    TransferHeld: (holds.check, holds.hold, "Made hold {number}, on the transfer to {member}: {reason}"),
    TransferReleased: (holds.check_release, holds.release, "Released hold {hold}"),
    TraderInvoiceEntered: (invoices.check, invoices.enter, "Entered the trader's invoice {reference} for {month}"),
    TraderInvoiceWithdrawn: (invoices.check_withdrawal, invoices.withdraw, "Withdrew a trader's invoice: {reason}"),
}


@dataclass(frozen=True)
class ActionResult:
    refusal: str | None  # None if it was done.


def close_month(ledger: Connection, month: str, *, at: int, by: str, refuse_estimates: bool = False) -> MonthClosed:
    """The event that closes a month such as `2024-06`."""
    terms = {"statement_format": NEWEST_FORMAT, "refuse_estimates": refuse_estimates}
    return checked(ledger, MonthClosed, month=month, at=at, by=by, **terms)


def order_payout(
    ledger: Connection,
    *,
    at: int,
    by: str,
    execution_day: date | None = None,
    number: int | None = None,
    month: str | None = None,
) -> PayoutOrdered:
    """The event that pays every payable balance, by default today. A form passes the number and month it showed."""
    if (closed := last_closed_month(ledger)) is None:
        raise InputError("only what is on a statement can be paid; close a month first")
    day = execution_day or Calendar.of(recorded_settings(ledger)).day_of(at)
    number = paying.next_number(ledger) if number is None else number
    return checked(ledger, PayoutOrdered, number=number, month=month or closed, execution_day=day, at=at, by=by)


def return_transfer(ledger: Connection, payout: int, member: str, *, at: int, by: str) -> TransferReturned:
    """The event that puts a transfer which the bank did not make back on its member's balance."""
    return checked(ledger, TransferReturned, payout=payout, member=member, at=at, by=by)


def return_file(ledger: Connection, payout: int, part: int, *, at: int, by: str) -> FileReturned:
    """The same for every transfer in one of a payout's files."""
    return checked(ledger, FileReturned, payout=payout, part=part, at=at, by=by)


def adjust(
    ledger: Connection,
    *,
    amount_cents: int,
    reason: str,
    at: int,
    by: str,
    borne_by: Bearer = "member",
    member: str | None = None,
    month: str | None = None,
    source: Source = "operator",
    on_invoice: bool = True,
    number: int | None = None,
) -> AdjustmentMade:
    """The event for a credit, or a charge if it is negative. A form passes the number that was next when it was shown.

    A difference from the trader's invoice is the invoice less the books.
    """
    whose = {"borne_by": borne_by, "member": member, "month": month, "source": source, "on_invoice": on_invoice}
    number = adjustments.next_adjustment(ledger) if number is None else number
    return checked(
        ledger, AdjustmentMade, number=number, amount_cents=amount_cents, reason=reason, at=at, by=by, **whose
    )


def reverse_adjustment(ledger: Connection, adjustment: int, *, reason: str, at: int, by: str) -> AdjustmentReversed:
    return checked(ledger, AdjustmentReversed, adjustment=adjustment, reason=reason, at=at, by=by)


def hold_transfer(ledger: Connection, member: str, *, reason: str, at: int, by: str) -> TransferHeld:
    """The event that leaves a member's transfer out of payouts until it is released."""
    return checked(ledger, TransferHeld, number=holds.next_hold(ledger), member=member, reason=reason, at=at, by=by)


def release_transfer(ledger: Connection, hold: int, *, at: int, by: str) -> TransferReleased:
    return checked(ledger, TransferReleased, hold=hold, at=at, by=by)


def outcome(ledger: Connection, event: MoneyEvent) -> ActionResult | None:
    """What came of a published event, or None until the ledger has it."""
    found = row(ledger, "SELECT refusal FROM money_actions WHERE event = $event", event=event.model_dump_json())
    return ActionResult(**found) if found else None


def apply(ledger: Connection, offset: int, event: MoneyEvent) -> None:
    """Does it, or records why not. The ledger may already hold later payments and decisions, which are ignored."""
    if outcome(ledger, event):
        return
    check, do, wording = _STEPS[type(event)]
    refusal = None
    try:
        check(ledger, offset, event)
    except InputError as error:
        refusal = str(error)
    else:
        do(ledger, offset, event)
    action = {"log_offset": offset, "at": event.at, "by": event.by, "action": wording.format(**vars(event))}
    insert_rows(ledger, "money_actions", [action | {"refusal": refusal, "event": event.model_dump_json()}])


def checked(ledger: Connection, kind: type[Action], **fields: Any) -> Action:
    """The event, unless the books as they stand would refuse it."""
    try:
        event = kind(**fields)
    except ValidationError as error:
        raise InputError(describe(error)) from None
    _STEPS[kind][0](ledger, LOG_END, event)
    return event
