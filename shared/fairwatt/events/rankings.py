"""What the membership service finds out about members."""

from datetime import date
from typing import Literal

from pydantic import Field

from fairwatt.events.base import Event
from fairwatt.events.columns import FloatColumn, IntColumn


class MembersRanked(Event):
    """One chunk of the ranking over the window that ends with `day`. Rank 1 is the best."""

    type: Literal["members_ranked"] = "members_ranked"
    day: date
    chunk: int
    chunks: int
    members: list[str]
    rank: IntColumn
    rho: FloatColumn
    residual_wh: FloatColumn
    marginal_micros: FloatColumn
    rank_score_micros: FloatColumn
    rank_score_micros_per_kw: FloatColumn = Field(description="What reviews are based on.")
