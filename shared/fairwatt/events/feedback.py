"""What senders and operators are told about inputs."""

from typing import Literal

from pydantic import Field

from fairwatt.events.base import Event, Instant, Model, PeriodEvent

CORRECTION = "correction"


class Rejection(Model):
    line: int | None = Field(None, ge=0, lt=2**53)
    member: str | None = None
    reason: str


class InputsRejected(Event):
    """Inputs that were not applied, each with a reason that its sender can act on."""

    type: Literal["inputs_rejected"] = "inputs_rejected"
    kind: str = Field(description="The type of the event that was sent, or `unreadable`.")
    source: str = Field(description="The sender's name for its file or batch, or else the record's place.")
    period_start: Instant | None = None
    rejections: list[Rejection]


class InputsAccepted(Event):
    """The receipt for inputs whose sender asked for one."""

    type: Literal["inputs_accepted"] = "inputs_accepted"
    kind: str
    source: str
    period_start: Instant | None = None
    lines: list[int]


class ForecastsCounted(PeriodEvent):
    """Who has still to forecast a period, as of the last tick or its gate."""

    type: Literal["forecasts_counted"] = "forecasts_counted"
    expected: int
    received: int
    missing: list[str] = Field(description="The first 200 members without a forecast.")


class PeriodParked(PeriodEvent):
    """A period that cannot be paid until a price comes."""

    type: Literal["period_parked"] = "period_parked"
    missing: list[str] = Field(description=f"The prices; or `{CORRECTION}`, if the amounts are too large to book.")


class AlertRaised(Event):
    """A service did the safe thing instead of the intended one, and an operator should know."""

    type: Literal["alert_raised"] = "alert_raised"
    service: str
    period_start: Instant
    message: str
