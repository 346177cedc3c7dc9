"""How members are ranked and reviewed."""

from typing import Self

from pydantic import Field, model_validator

from fairwatt.settings.section import Section


class MembershipSettings(Section):
    """The thresholds are fractions of the median score per kW in the member's group."""

    window_days: int = Field(30, ge=1, le=366)
    min_days: int = Field(14, ge=1, le=366, description="Days of readings that a review needs; at most the window.")
    probation_below: float = Field(0.6, ge=0, le=1)
    lift_at: float = Field(0.75, ge=0, le=1)
    expel_below: float = Field(0.5, ge=0, le=1)
    probation_days: int = Field(30, ge=1, le=3660, description="Served before expulsion can be recommended.")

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
