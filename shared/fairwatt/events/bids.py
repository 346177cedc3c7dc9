"""What the bidding service decides at a gate."""

from typing import Literal

from pydantic import Field

from fairwatt.events.base import Instant, Model, PeriodEvent, is_unset

SystemState = Literal["long", "short", "neutral"]


class Bid(Model):
    """The offer for one period, before storage."""

    period_start: Instant
    forecast_wh: int
    capacity_wh: float
    offer_wh: int
    strategy: str = Field(description="The strategy that made it, which is `forecast` after a fallback.")
    reason: str
    level: float | None = Field(None, description="The quantile that was offered, if one was.")
    quantiles_wh: dict[str, int] = Field({}, description="The cooperative's predictive quantiles, by level.")
    system_state: SystemState | None = Field(None, description="As predicted.")
    surplus_cost_per_mwh: float | None = Field(None, description="The expected spot - down, if it was forecast.")
    shortfall_cost_per_mwh: float | None = Field(None, description="The expected up - spot, if it was forecast.")
    limit_per_mwh: float | None = Field(None, description="Below it, `limited_wh` is not sold.", exclude_if=is_unset)
    limited_wh: int | None = Field(None, description="The part of the offer whose plants stop.", exclude_if=is_unset)
    limited_forecast_wh: int | None = Field(None, description="Those plants' forecast.", exclude_if=is_unset)


class BidsMade(PeriodEvent):
    """The bids of one gate: a whole day's under a day-ahead gate, one period's under a rolling one."""

    type: Literal["bids_made"] = "bids_made"
    gate: Instant
    bids: list[Bid]
