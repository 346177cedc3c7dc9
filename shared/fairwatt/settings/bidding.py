"""How the cooperative's offer is chosen."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fairwatt.settings.section import Section

BiddingStrategy = Literal["forecast", "given", "quantile", "persistence", "switching", "expected_cost"]
PRICE_STRATEGIES = ("persistence", "switching", "expected_cost")  # They act on imbalance prices.


class BiddingSettings(Section):
    strategy: BiddingStrategy = Field(
        "forecast",
        title="Bidding strategy",
        description="`forecast` offers the sum of the members' forecasts, and `given` the offers that you send. The "
        "others learn from the past.",
    )
    quantile: float = Field(
        0.5,
        gt=0,
        lt=1,
        title="Quantile",
        description="Output falls short of the offer with this chance: 0.5 is the median.",
    )
    band: tuple[float, float] = Field(
        (0.2, 0.8),
        title="Lowest and highest quantile",
        description="The offer stays between these two levels, such as 0.2, 0.8.",
    )
    warm_up_days: int = Field(
        7,
        ge=1,
        le=366,
        title="Days before the first model",
        description="Until it has this many days' worth of periods, the cooperative offers its forecast.",
    )
    training_days: int = Field(
        365, ge=2, le=731, title="Days of training", description="A model learns from this many of the latest days."
    )
    retrain_days: int = Field(
        7, ge=1, le=366, title="Days between trainings", description="A model is trained afresh this often."
    )
    use_last_error: bool = Field(
        False,
        title="Use the last error",
        description="Corrects the forecast by what remains of the latest metered error. It needs a rolling gate.",
        exclude_if=lambda is_used: not is_used,
    )

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        if not 0 <= self.band[0] <= self.band[1] <= 1:
            raise ValueError("band must be two levels from 0 to 1, the lower first, such as [0.2, 0.8]")
        if self.training_days <= self.warm_up_days:
            raise ValueError("training_days must be more than warm_up_days, or no model would ever be trained")
        return self
