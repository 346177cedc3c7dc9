"""What an operator does with the books.

These share a topic with the payments, so their place in the log decides what they cover. Each names the
step that it takes, so a repeat, or a second one made from the same page, changes nothing.
"""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from fairwatt.events.base import Event, Instant, Model
from fairwatt.events.members import Day, Id
from fairwatt.settings.tax import Line

MAX_ADJUSTMENT_CENTS = 10**12
MAX_INVOICED_MICROS, MAX_INVOICED_WH = 10**18, 10**15

Month = Annotated[str, Field(pattern="^(19[7-9][0-9]|2[01][0-9]{2})-(0[1-9]|1[0-2])$", examples=["2024-06"])]
PayoutNumber = Annotated[int, Field(ge=1, lt=1_000_000)]
Number = Annotated[int, Field(ge=1, lt=1_000_000_000)]
Reason = Annotated[Line, Field(pattern=r"\S", max_length=200)]
Bearer = Literal["member", "all", "cooperative"]
Source = Literal["operator", "trader"]
InvoicedMicros = Annotated[int, Field(ge=-MAX_INVOICED_MICROS, le=MAX_INVOICED_MICROS)]
InvoicedWh = Annotated[int, Field(ge=-MAX_INVOICED_WH, le=MAX_INVOICED_WH)]


class MoneyEvent(Event):
    model_config = ConfigDict(extra="forbid")

    at: Instant
    by: str = Field("", max_length=200, description="Who decided.")


class MonthClosed(MoneyEvent):
    """Issues statements for everything posted so far, up to the month's end, that is on none yet."""

    type: Literal["month_closed"] = "month_closed"
    month: Month
    statement_format: Literal[1, 2, 3] = Field(
        1,
        description="From format 2, statements say what is estimated. "
        "From format 3 they are by owner, and have the monthly fee, adjustments and VAT.",
    )
    refuse_estimates: bool = Field(False, description="If true, it is refused while any of the month is estimated.")


class PayoutOrdered(MoneyEvent):
    """Pays every balance that can be paid. It counts only if it is the next payout."""

    type: Literal["payout_ordered"] = "payout_ordered"
    number: PayoutNumber
    month: Month = Field(description="The last month that was closed.")
    execution_day: Day = Field(description="When the bank is asked to pay.")


class TransferReturned(MoneyEvent):
    """The bank refused a transfer or sent it back, so the amount is owed again."""

    type: Literal["transfer_returned"] = "transfer_returned"
    payout: PayoutNumber
    member: Id


class FileReturned(MoneyEvent):
    """The bank refused one of a payout's files as a whole, so each of its transfers is owed again."""

    type: Literal["file_returned"] = "file_returned"
    payout: PayoutNumber
    part: int = Field(ge=1, le=1_000_000)


class AdjustmentMade(MoneyEvent):
    """A credit or charge for the next statements. It counts only if it is the next adjustment."""

    type: Literal["adjustment_made"] = "adjustment_made"
    number: Number
    amount_cents: int = Field(
        ge=-MAX_ADJUSTMENT_CENTS,
        le=MAX_ADJUSTMENT_CENTS,
        description="Before VAT, in the currency's smallest unit. A credit is positive, and a charge negative.",
    )
    reason: Reason = Field(description="The members see it on their statements.")
    borne_by: Bearer = Field("member", description="One member, all of them by energy, or the cooperative.")
    member: Id | None = None
    month: Month | None = Field(None, description="Whose energy shares it, or which the trader's invoice is for.")
    source: Source = Field("operator", description="`trader` if it is the trader's invoice less the books.")
    on_invoice: bool = Field(True, description="If false, it changes the balance alone, and bears no VAT.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.amount_cents == 0:
            raise ValueError("the amount must not be zero")
        if (self.borne_by == "member") != (self.member is not None):
            raise ValueError("name the member for an adjustment to one member, and for no other")
        if self.month is None and (self.borne_by == "all" or self.source == "trader"):
            raise ValueError("name the month that the amount belongs to")
        if self.borne_by == "cooperative" and self.source != "trader":
            raise ValueError("only a difference from the trader's invoice can be booked to the cooperative")
        return self


class AdjustmentReversed(MoneyEvent):
    """Makes the next adjustment the exact opposite of an earlier one, for each member."""

    type: Literal["adjustment_reversed"] = "adjustment_reversed"
    adjustment: Number
    reason: Reason


class TransferHeld(MoneyEvent):
    """Leaves a member's transfer, which is its owner's, out of payouts. It counts only if it is the next hold."""

    type: Literal["transfer_held"] = "transfer_held"
    number: Number
    member: Id
    reason: Reason


class TransferReleased(MoneyEvent):
    """Ends a hold, so that the next payout pays the balance."""

    type: Literal["transfer_released"] = "transfer_released"
    hold: Number


class InvoicedDay(Model):
    model_config = ConfigDict(extra="forbid")

    day: Day
    energy_wh: InvoicedWh | None = None
    amount_micros: InvoicedMicros


class TraderInvoiceEntered(MoneyEvent):
    """What the trader pays for a month, before VAT. It moves no money, and counts only if it is the next invoice."""

    type: Literal["trader_invoice_entered"] = "trader_invoice_entered"
    number: Number
    month: Month
    reference: Annotated[Line, Field(pattern=r"\S", max_length=64, description="The trader's number for it.")]
    energy_wh: InvoicedWh | None = None
    amount_micros: InvoicedMicros = Field(description="The total. It is negative if the cooperative pays.")
    other_micros: InvoicedMicros = Field(0, description="The part of it that is for no energy, such as charges.")
    days: list[InvoicedDay] = Field([], max_length=31, description="Its lines, added up by day, in order.")
    notes: list[Annotated[Line, Field(max_length=2000)]] = Field([], max_length=10, description="How it was read.")

    @model_validator(mode="after")
    def _days_add_up(self) -> Self:
        days, energies_wh = [each.day for each in self.days], [each.energy_wh for each in self.days]
        if days != sorted(set(days)) or any(f"{day:%Y-%m}" != self.month for day in days):
            raise ValueError("the days must be of the invoice's month, in order, and each given once")
        if days and sum(each.amount_micros for each in self.days) + self.other_micros != self.amount_micros:
            raise ValueError("the days and the other items must come to the total")
        if days and self.energy_wh != (None if set(energies_wh) == {None} else sum(filter(None, energies_wh))):
            raise ValueError("the days must come to the invoice's energy")
        return self


class TraderInvoiceWithdrawn(MoneyEvent):
    """An invoice was entered wrongly or has been replaced, and no longer counts."""

    type: Literal["trader_invoice_withdrawn"] = "trader_invoice_withdrawn"
    invoice: Number
    reason: Reason


MONEY_EVENTS: tuple[type[Event], ...] = (
    MonthClosed,
    PayoutOrdered,
    TransferReturned,
    FileReturned,
    AdjustmentMade,
    AdjustmentReversed,
    TransferHeld,
    TransferReleased,
    TraderInvoiceEntered,
    TraderInvoiceWithdrawn,
)
