"""What an operator does with the books.

These share a topic with the payments, so their place in the log decides what they cover. Each names the
step that it takes, so a repeat, or a second one made from the same page, changes nothing.
"""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from fairwatt.events.base import Event, Instant
from fairwatt.events.members import Day, Id

Month = Annotated[str, Field(pattern="^(19[7-9][0-9]|2[01][0-9]{2})-(0[1-9]|1[0-2])$", examples=["2024-06"])]
PayoutNumber = Annotated[int, Field(ge=1, lt=1_000_000)]


class MoneyEvent(Event):
    model_config = ConfigDict(extra="forbid")

    at: Instant
    by: str = Field("", max_length=200, description="Who decided.")


class MonthClosed(MoneyEvent):
    """Issues statements for everything posted so far, up to the month's end, that is on none yet."""

    type: Literal["month_closed"] = "month_closed"
    month: Month
    statement_format: Literal[1, 2] = Field(1, description="From format 2, statements say what is estimated.")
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


MONEY_EVENTS: tuple[type[Event], ...] = (MonthClosed, PayoutOrdered, TransferReturned, FileReturned)
