"""Whether plants stop when the day-ahead price is too low."""

from typing import Literal

from pydantic import Field

from fairwatt.settings.pay import MAX_PRICE_PER_MWH
from fairwatt.settings.section import Section


class CurtailmentSettings(Section):
    enabled: bool = Field(
        False,
        title="Stop at low prices",
        description="Offers carry a limit price, and plants are told to stop when the day-ahead price is below it.",
    )
    limit_per_mwh: float = Field(
        0,
        ge=-MAX_PRICE_PER_MWH,
        le=MAX_PRICE_PER_MWH,
        title="Limit price per MWh",
        description="It is usually 0. If plants earn a subsidy of 20 for each MWh, set -20.",
    )
    plants: Literal["marked", "all"] = Field(
        "marked",
        title="Which plants stop",
        description="`marked` means those whose terms say that they can curtail.",
    )
