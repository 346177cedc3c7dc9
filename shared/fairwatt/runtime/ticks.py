"""A tick that was held back with one period's corrections."""

from typing import Literal

from fairwatt.events.base import PeriodEvent


class PeriodTicked(PeriodEvent):
    """It is on no topic. It keeps a period's revisions the same however long the period was held up."""

    type: Literal["period_ticked"] = "period_ticked"
    at: int = 0
