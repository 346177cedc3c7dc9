"""How the cooperative's offer is chosen."""

from typing import Literal

from pydantic import Field

from fairwatt.settings.section import Section

BiddingStrategy = Literal["forecast", "given", "quantile", "persistence", "switching", "expected_cost"]


class BiddingSettings(Section):
    strategy: BiddingStrategy = "forecast"
    quantile: float = Field(0.5, gt=0, lt=1)
    band: tuple[float, float] = (0.2, 0.8)
