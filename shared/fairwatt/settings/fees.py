"""What the cooperative keeps for its own costs."""

from pydantic import Field

from fairwatt.settings.pay import MAX_PRICE_PER_MWH
from fairwatt.settings.section import Section


class FeeSettings(Section):
    per_mwh: float = Field(
        0, ge=0, le=MAX_PRICE_PER_MWH, title="Fee per MWh", description="Charged on each MWh that a member produces."
    )
    share: float = Field(
        0,
        ge=0,
        lt=1,
        title="Fee as a share of pay",
        description="The part of each member's pay that the cooperative keeps: 0.02 is 2%.",
    )
    per_month: float = Field(
        0, ge=0, le=1e9, title="Fee per month", description="Charged to each member when a month is closed."
    )

    @property
    def are_charged_by_period(self) -> bool:
        return bool(self.per_mwh or self.share)
