"""What the API answers. The server and the client share these models."""

from datetime import date
from decimal import Decimal
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from fairwatt.events.access import Role
from fairwatt.events.base import Instant

ItemStatus = Literal["accepted", "rejected", "pending"]
Row = TypeVar("Row", bound=BaseModel)


class Item(BaseModel):
    line: int | None = Field(description="The line of the file, or the place in the list, from 1.")
    period_start: Instant | None
    status: ItemStatus
    member: str | None = Field(None, description="Given for a rejected item.")
    reason: str | None = None


class SubmissionCounts(BaseModel):
    """How many items of a submission were accepted, were rejected, or still wait for an answer."""

    accepted: int
    rejected: int
    pending: int
    items: list[Item] = Field(description="Rejected items first, then pending, then accepted; each by line.")


Fate, Fates = ItemStatus, SubmissionCounts  # As release 0.1 spelt them.


class Outcome(SubmissionCounts):
    """What has become of a submission so far. An item for a day whose members are not yet fixed is pending."""

    id: str
    kind: str
    name: str
    by: str
    received_at: Instant
    warnings: list[str] = Field(description="What was presumed or left out in reading a file.")


class PreviewTotal(BaseModel):
    """One member's values in a file, or those of one price."""

    name: str
    periods: int
    first_period: Instant
    last_period: Instant
    total: float = Field(description="The sum in kWh; for a price, the mean per MWh.")
    revised_periods: int = Field(description="Settled periods whose value differs from the file's, or was estimated.")
    change_kwh: float = Field(description="What those periods would gain, if each reading is accepted.")


class Preview(BaseModel):
    """How a file would be read. Nothing of it has been sent."""

    understood: dict[str, str]
    warnings: list[str]
    rows: int
    rejected: int = Field(description="Rows that cannot be read, or that the members' terms rule out.")
    items: list[Item] = Field(description="The first 50 of those.")
    revised_periods: int = Field(description="The settled periods that would get a revision.")
    totals: list[PreviewTotal] = Field(description="The first 1,000 by name.")


class Cooperative(BaseModel):
    """The cooperative, its time, and who is asking."""

    name: str
    currency: str
    timezone: str
    period_minutes: int
    now: Instant = Field(description="The cooperative's time, which in a trial runs fast.")
    next_period: Instant = Field(description="The earliest period that can still be forecast.")
    next_gate: Instant = Field(description="When forecasts for that period close.")
    role: Role
    member: str | None


class Score(BaseModel):
    """How good a member's forecast was, as of the period's latest revision."""

    period_start: Instant
    forecast_kwh: float
    energy_kwh: float
    crps_kwh: float = Field(description="Lower is better.")
    score: float = Field(description="From 0 to 1; higher is better.")
    flags: list[str] = Field(description="Such as no_forecast or estimated.")


class Payment(BaseModel):
    """What a member earned in a period, net of all revisions. Amounts are exact, so JSON holds them as text."""

    period_start: Instant
    revision: int
    energy_kwh: float = Field(description="Produced, leaving storage aside.")
    amount: Decimal = Field(description="The sum of the amounts below.")
    energy_amount: Decimal
    balancing_amount: Decimal
    accuracy_amount: Decimal
    storage_amount: Decimal
    energy_fee_amount: Decimal = Field(Decimal(0), description="The fee per MWh. A charge is negative.")
    share_fee_amount: Decimal = Field(Decimal(0), description="The fee that is a share of the pay before fees.")
    trading_amount: Decimal = Field(Decimal(0), description="Under netting, a share of what bidding and storage added.")


class MadeOffer(BaseModel):
    """What the cooperative sells for one period."""

    period_start: Instant
    forecast_kwh: float
    offer_kwh: float
    storage_kwh: float = Field(description="The part of the offer that comes from storage.")
    strategy: str
    reason: str
    limit_per_mwh: float | None = Field(None, description="Below this day-ahead price, `limited_kwh` is not sold.")
    limited_kwh: float | None = Field(None, description="The part of the offer that comes from plants that can stop.")


class Page(BaseModel, Generic[Row]):
    items: list[Row]
    next: Instant | None = Field(description="If there are more, ask again with this as `from`.")


class Dispatch(BaseModel):
    """What a device should do in one period. Energy is at the grid, and positive is discharge."""

    id: int = Field(description="Give the last one seen to resume without a gap.")
    member: str
    period_start: Instant
    planned_kwh: float
    low_kwh: float = Field(description="The device may move from here to high_kwh to hold the offer.")
    high_kwh: float
    offer_kwh: float = Field(description="What producers and devices together should deliver.")


class Curtailment(BaseModel):
    """An order to stop a plant for one period. The last one for a period counts."""

    id: int = Field(description="Give the last one seen to resume without a gap.")
    member: str
    period_start: Instant
    stop: bool = Field(description="False withdraws the order, after the price was corrected.")
    day_ahead_per_mwh: float
    limit_per_mwh: float


class Reserve(BaseModel):
    reserve_kwh: float = Field(ge=0, allow_inf_nan=False, description="The charge that plans leave in the device.")


class ReserveSet(Reserve):
    from_day: date


class Statement(BaseModel):
    """What a member earned in a month. It never changes; a correction appears on a later one."""

    number: int
    reference: str
    month: str
    member: str
    currency: str
    issued_at: Instant
    earned: Decimal = Field(description="Exactly, with corrections to earlier months.")
    amount: Decimal = Field(description="In whole cents; the remainder is carried to the next statement.")
    balance: Decimal = Field(description="What the member was owed when it was issued.")
    estimated_periods: int | None = Field(
        None, description="The month's periods that were paid on an estimated reading. Null in statement format 1."
    )
    estimated_kwh: float | None = Field(None, description="Those readings. A missing one may stand as 0 kWh.")
    simulated_periods: int | None = Field(None, description="The month's periods in which storage was not metered.")
    simulated_kwh: float | None = Field(None, description="What it is taken to have charged and discharged in them.")
    earlier_estimated_periods: int | None = Field(None, description="Periods of earlier months that still had either.")
    earlier_estimated_kwh: float | None = Field(None, description="The estimated readings among those.")
    owner: str | None = Field(None, description="An owner's plants each have a section, under one number.")
    energy_fee: Decimal = Field(Decimal(0), description="Fees are negative. This and the next are part of `earned`.")
    share_fee: Decimal = Decimal(0)
    monthly_fee: Decimal = Field(Decimal(0), description="This, the adjustments and the VAT are part of `amount`.")
    adjustment: Decimal = Decimal(0)
    vat: Decimal = Decimal(0)


class Completeness(BaseModel):
    """How many of a member's periods on one day rest on actual readings, as of now."""

    day: date
    member: str
    periods: int = Field(description="Those that are past their metering deadline, whether paid or not.")
    actual: int = Field(description="For a member that only stores, these are its device's readings.")
    marked_estimated: int = Field(description="Their sender called them estimates.")
    missing: int = Field(description="No reading came, so one was estimated from the member's group.")
    unrecorded: int = Field(description="They have waited for a price since a release that did not log their readings.")
    simulated_storage: int = Field(description="The member's device had no actual reading.")
    waiting_for_price: int = Field(description="Not paid yet. They are in the other counts too.")
    estimated_kwh: float = Field(description="The readings that are marked or missing. A missing one may be 0 kWh.")


class CompletenessPage(BaseModel):
    items: list[Completeness]
    next_day: date | None = Field(description="If there are more, ask again with this as `first_day`.")


class NewToken(BaseModel):
    token_id: str
    token: str = Field(description="It is shown this once.")
