"""When forecasts, readings and prices are due."""

from datetime import time
from typing import Self

from pydantic import Field, model_validator

from fairwatt.settings.section import Section

WEEK_MINUTES = 7 * 24 * 60


class GateSettings(Section):
    """A day-ahead gate, at 11:00 if neither key is set, or a rolling one."""

    day_ahead_at: time | None = None
    minutes_before: int | None = Field(None, ge=0, le=24 * 60)

    @model_validator(mode="after")
    def _one_gate(self) -> Self:
        if self.day_ahead_at is not None and self.minutes_before is not None:
            raise ValueError("set either day_ahead_at or minutes_before, not both")
        if self.day_ahead_at is not None and self.day_ahead_at.tzinfo is not None:
            raise ValueError('day_ahead_at is a local time, such as "11:00"; leave the zone out')
        return self


class MeteringSettings(Section):
    """Both deadlines count from the period's end."""

    deadline_minutes: int = Field(60, ge=0, le=WEEK_MINUTES)
    price_deadline_minutes: int = Field(0, ge=0, le=WEEK_MINUTES)

    @model_validator(mode="after")
    def _prices_first(self) -> Self:
        if self.price_deadline_minutes > self.deadline_minutes:
            raise ValueError("price_deadline_minutes must not be later than deadline_minutes")
        return self
