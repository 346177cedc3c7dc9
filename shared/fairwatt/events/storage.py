"""What the storage scheduler decides, and the cooperative's position once storage is counted."""

from typing import Literal

from pydantic import Field

from fairwatt.events.base import Instant, Model, PeriodEvent
from fairwatt.events.bids import Bid
from fairwatt.events.closed import MadeAt, PeriodPrices


class Offer(Bid):
    """What the cooperative sells for one period. `offer_wh` includes `storage_wh`."""

    storage_wh: int = 0


class OffersMade(PeriodEvent):
    """The final offers of one gate."""

    type: Literal["offers_made"] = "offers_made"
    gate: Instant
    offers: list[Offer]


class SetPoint(Model):
    """Energy over the period, at the grid; positive is discharge."""

    member: str
    planned_wh: int
    low_wh: int = Field(description="The device may move from here to `high_wh` to hold the offer.")
    high_wh: int


class DispatchIssued(PeriodEvent):
    """What each device should do in a period that has not begun."""

    type: Literal["dispatch_issued"] = "dispatch_issued"
    offer_wh: int = Field(description="What producers and devices together should deliver.")
    set_points: list[SetPoint]


class CurtailmentOrdered(PeriodEvent):
    """Tells up to 5,000 plants to stop for a period that has not begun. A member's last order for a period counts."""

    type: Literal["curtailment_ordered"] = "curtailment_ordered"
    members: list[str]
    stop: bool = Field(description="False withdraws the order, after the price was corrected.")
    day_ahead_per_mwh: float
    limit_per_mwh: float


class Delivery(Model):
    """What one device did in a period."""

    member: str
    planned_wh: int
    delivered_wh: int
    stored_wh: int = Field(description="At the period's end.")
    estimated: bool = Field(description="True if it was simulated for want of a reading.")


class PositionMetered(PeriodEvent):
    """What the cooperative promised and delivered, in one revision. Revision 1 comes in period order."""

    type: Literal["position_metered"] = "position_metered"
    revision: int
    chunks: list[int] = Field(description="The chunks whose readings changed in this revision.")
    forecast_wh: int
    capacity_wh: float
    producers_offer_wh: int = Field(description="What would have been offered without storage.")
    producers_energy_wh: int
    offer_wh: int
    deliveries: list[Delivery]
    prices: PeriodPrices
    made_at: MadeAt = 0
    well_metered: bool | None = Field(None, description="Null before the log's first cutoff.")

    @property
    def energy_wh(self) -> int:
        return self.producers_energy_wh + sum(delivery.delivered_wh for delivery in self.deliveries)
