"""What the membership service finds out about members."""

from datetime import date
from typing import Literal

from pydantic import Field

from fairwatt.events.base import Event
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.rules.reviews import Recommendation

RANKED_PER_CHUNK = 1500  # Each member has a sentence, so fewer fit in a record than elsewhere.


class MembersRanked(Event):
    """One chunk of the ranking over the window that ends with `day`. Rank 1 is the best.

    It lists that day's producers, in order of id.
    """

    type: Literal["members_ranked"] = "members_ranked"
    day: date
    chunk: int
    chunks: int
    members: list[str]
    rank: IntColumn = Field(description="By rank score.")
    rho: FloatColumn
    residual_wh: FloatColumn
    marginal_micros: FloatColumn
    rank_score_micros: FloatColumn
    rank_score_micros_per_kw: FloatColumn = Field(description="What reviews rest on under rules version 1.")
    marginal_rank: IntColumn = Field(description="By marginal contribution alone.")
    days: IntColumn = Field(description="How many days of the window the member produced for the cooperative.")
    standing: FloatColumn = Field(description="What the review rests on; 1 is as expected, and NaN is not judged.")
    recommendation: list[Recommendation]
    reason: list[str]
    skill: FloatColumn | None = Field(None, description="Of its forecasts; NaN if unknown. From rules version 2.")
