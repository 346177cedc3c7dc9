"""How members are ranked and reviewed."""

from typing import Self

from pydantic import Field, model_validator

from fairwatt.settings.section import Section


class MembershipSettings(Section):
    """The thresholds are fractions of the median score per kW in the member's group."""

    window_days: int = Field(
        30, ge=1, le=366, title="Days that are judged", description="Rankings and reviews look back this far."
    )
    min_days: int = Field(
        14,
        ge=1,
        le=366,
        title="Fewest days for a review",
        description="Days of readings that a review needs; at most the window.",
    )
    probation_below: float = Field(
        0.6,
        ge=0,
        le=1,
        title="Probation below",
        description="Probation is recommended below this part of the group's median: 0.6 is 60%.",
    )
    lift_at: float = Field(
        0.75,
        ge=0,
        le=1,
        title="Probation ends at",
        description="Its end is recommended from this part of the group's median.",
    )
    expel_below: float = Field(
        0.5,
        ge=0,
        le=1,
        title="Expulsion below",
        description="After a probation, expulsion is recommended below this part of the group's median.",
    )
    probation_days: int = Field(
        30,
        ge=1,
        le=3660,
        title="Days of probation",
        description="A member serves these before expulsion can be recommended.",
    )

    @property
    def days_needed(self) -> int:
        return min(self.min_days, self.window_days)

    @model_validator(mode="after")
    def _thresholds_ascend(self) -> Self:
        if not self.expel_below <= self.probation_below <= self.lift_at:
            raise ValueError(
                f"expel_below ({self.expel_below:g}), probation_below ({self.probation_below:g}) and "
                f"lift_at ({self.lift_at:g}) must be in ascending order"
            )
        return self
