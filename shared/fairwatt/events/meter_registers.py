"""The values of meters' registers, which are running totals. Metering turns them into readings.

A period's energy needs the values at both of its ends, and the `readings` topic is partitioned by period. So a value is
sent once, under the period in which it was read, and metering passes it on to the periods before and after that one.
"""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fairwatt.events.base import Instant
from fairwatt.events.inputs import Listed, MemberColumns, MemberRow, Number

Sender = Literal["member", "meter", "operator"]


class RegistersSent(MemberColumns):
    """Register values of many members, all read in one period."""

    type: Literal["registers"] = "registers"
    register_kwh: Listed[Number] = Field(description="All that the meter has exported so far.")
    at: Listed[Instant] | None = Field(None, description="When each value was read; by default at `period_start`.")
    daily: Listed[bool] | None = Field(None, description="Whether each register starts from zero every day.")
    sent_by: Listed[Sender | None] | None = Field(None, description="The API goes by the token instead.")

    @model_validator(mode="after")
    def _equal_columns(self) -> Self:
        self._check_lengths("register_kwh", "at", "daily", "sent_by")
        return self


class RegistersPassed(RegistersSent):
    """Metering's copy of register values, for the partition of the period before or after their own."""

    type: Literal["registers_passed"] = "registers_passed"  # type: ignore[assignment]


class RegisterSent(MemberRow):
    """One value of a meter's register. Give `at`, `period_start` or both: each is by default the other.

    Over Kafka, `period_start` must be the start of the period in which the value was read. The API works that out.
    """

    type: Literal["register"] = "register"
    at: Instant = Field(description="When the value was read.")
    register_kwh: Number = Field(description="All that the meter has exported so far.")
    daily: bool = Field(False, description="Whether the register starts from zero every day.")
    sent_by: Sender | None = Field(None, description="The API goes by the token instead.")

    @model_validator(mode="before")
    @classmethod
    def _either_time(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and (time := fields.get("at", fields.get("period_start"))) is not None:
            return {"at": time, "period_start": time, **fields}
        return fields

    def as_columns(self) -> RegistersSent:
        fields = self.model_dump(exclude={"type", "member"}, exclude_none=True)
        columns = ("at", "register_kwh", "daily", "sent_by")
        return RegistersSent(members=[self.member], **{k: [v] if k in columns else v for k, v in fields.items()})
