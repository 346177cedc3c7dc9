"""How the cooperative's offer is chosen."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fairwatt.settings.section import Section

BiddingStrategy = Literal["forecast", "given", "quantile", "persistence", "switching", "expected_cost"]


class BiddingSettings(Section):
    strategy: BiddingStrategy = "forecast"
    quantile: float = Field(0.5, gt=0, lt=1, description="The level that the `quantile` strategy offers.")
    band: tuple[float, float] = Field((0.2, 0.8), description="The levels between which `expected_cost` stays.")
    warm_up_days: int = Field(7, ge=1, le=366, description="A model needs this many days' worth of periods.")
    training_days: int = Field(365, ge=2, le=731, description="A model learns from this many of the latest days.")
    retrain_days: int = Field(7, ge=1, le=366, description="The days from one training to the next.")

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        if not 0 <= self.band[0] <= self.band[1] <= 1:
            raise ValueError("band must be two levels from 0 to 1, the lower first, such as [0.2, 0.8]")
        if self.training_days <= self.warm_up_days:
            raise ValueError("training_days must be more than warm_up_days, or no model would ever be trained")
        return self
