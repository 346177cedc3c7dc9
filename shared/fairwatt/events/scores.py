"""What scoring passes to settlement."""

from typing import Literal

from pydantic import Field

from fairwatt.events.base import ChunkEvent, Model, PeriodEvent
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.events.storage import PositionMetered


class MemberFacts(Model):
    """Everything about each member that its payment rests on."""

    forecast_wh: IntColumn
    energy_wh: IntColumn
    flags: IntColumn = Field(description="Bits of `fairwatt.rules.inputs.Flag`.")
    crps_wh: FloatColumn
    weight_wh: FloatColumn = Field(
        description="From scoring, the mean reading over the history window, or -1 with too few readings. "
        "In a payment under rules version 2 or later, the weight that was used."
    )
    history_count: IntColumn = Field(description="How many errors the member's history holds.")
    pit_percent: IntColumn = Field(description="Where the reading fell in the forecast, 0-99; -1 for a point.")
    pinball_wh: FloatColumn | None = Field(None, description="NaN for members that sent no quantiles.")
    climatology_crps_wh: FloatColumn | None = Field(
        None, description="Of the member's own past readings at this time of day; NaN without any."
    )


class MembersScored(ChunkEvent):
    """One chunk's forecasts against its readings, in one revision."""

    type: Literal["members_scored"] = "members_scored"
    revision: int
    facts: MemberFacts


class CooperativeScored(PeriodEvent):
    """The cooperative's forecast against its own history, for the producers alone and with storage.

    Storage shifts the forecast's distribution by what it adds to the offer.
    """

    type: Literal["cooperative_scored"] = "cooperative_scored"
    position: PositionMetered
    producers_crps_wh: float
    producers_score: float
    crps_wh: float
    score: float
    mean_wh: float
    spread_wh: float
