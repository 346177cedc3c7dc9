"""Who belongs, on what terms and under which settings: the operator's decisions, and each day's roster."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from fairwatt.events.base import Event, Instant, Model, is_unset
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.events.inputs import Input, Listed
from fairwatt.events.owners import OwnerDetails
from fairwatt.events.sites import Site
from fairwatt.rules.inputs import MAX_CAPACITY_KW, MAX_ENERGY_KWH
from fairwatt.settings import Settings
from fairwatt.settings.pay import MAX_PRICE_PER_MWH
from fairwatt.settings.versions import RulesVersion

MAX_CHANGES = 1000

Status = Literal["applied", "active", "probation", "expelled", "left"]
PAID_STATUSES: tuple[Status, ...] = ("active", "probation")


def _check_id(text: str) -> str:
    if not 1 <= len(text.encode()) <= 64 or not text.isprintable() or text != text.strip():
        raise ValueError("must be 1 to 64 bytes of printable text, with no space at either end")
    return text


Id = Annotated[str, AfterValidator(_check_id)]
Day = Annotated[date, Field(ge=date(1971, 1, 3), le=date(2199, 12, 1))]


class Terms(Model):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Device(Terms):
    """A member's storage. Flows are measured at the grid, and the charge inside the device."""

    capacity_kwh: float = Field(gt=0, le=MAX_ENERGY_KWH)
    charge_kw: float = Field(ge=0, le=MAX_CAPACITY_KW)
    discharge_kw: float = Field(ge=0, le=MAX_CAPACITY_KW)
    min_kwh: float = Field(0, ge=0)
    initial_kwh: float | None = Field(None, ge=0, description="By default half full.")
    charge_efficiency: float = Field(1, ge=0.01, le=1)
    discharge_efficiency: float = Field(1, ge=0.01, le=1)
    cost_per_mwh: float = Field(0, ge=0, le=MAX_PRICE_PER_MWH)
    reserve_kwh: float = Field(
        0, ge=0, description="The charge that the owner keeps for itself.", exclude_if=lambda kwh: not kwh
    )

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        if max(self.min_kwh, self.initial_kwh or 0) > self.capacity_kwh:
            raise ValueError("min_kwh and initial_kwh must not exceed capacity_kwh")
        if self.reserve_kwh > self.capacity_kwh:
            raise ValueError(
                f"a reserve of {self.reserve_kwh:,g} kWh cannot be reached, as the device holds {self.capacity_kwh:,g}"
            )
        if self.reserve_kwh > self.min_kwh and not self.charge_kw:
            raise ValueError("a reserve cannot be reached by a device whose charge_kw is 0; set min_kwh instead")
        return self


class MemberChange(Terms, OwnerDetails):
    """A new member, or what changes about one. A field that is left out stays as it is."""

    member: Id
    status: Status | None = Field(None, description="A new member is active unless it has only applied.")
    capacity_kw: float | None = Field(None, ge=0, le=MAX_CAPACITY_KW, description="0 for storage alone.")
    group: Id | None = None
    name: str | None = Field(None, max_length=200)
    iban: str | None = Field(None, max_length=42)
    bic: str | None = Field(None, max_length=11)
    device: Device | Literal["none"] | None = None
    meter_id: Id | Literal[""] | None = Field(
        None,
        description="The metering point by which files name the member. Empty text removes it.",
        exclude_if=lambda meter_id: meter_id is None,
    )
    site: Site | None = Field(None, exclude_if=lambda site: site is None)
    can_curtail: bool | None = Field(
        None, description="Whether the plant stops when it is told to.", exclude_if=lambda can: can is None
    )


class Decision(Input):
    by: str = Field("", max_length=200, description="Who decided.")
    reason: str = Field("", max_length=2000)


class CooperativeFounded(Decision):
    """The first event of a deployment."""

    type: Literal["cooperative_founded"] = "cooperative_founded"
    settings: Settings
    first_period: Instant
    rules_version: RulesVersion = 1


class RulesAdopted(Decision):
    """Moves to a newer version of the rules. Days that are already fixed keep theirs, and a repeat changes nothing."""

    type: Literal["rules_adopted"] = "rules_adopted"
    rules_version: RulesVersion
    from_day: Day | None = Field(None, description="The first day that is not yet fixed, if that is later.")


class SettingsChanged(Decision):
    """Replaces the whole of the settings, from a future day."""

    type: Literal["settings_changed"] = "settings_changed"
    settings: Settings
    from_day: Day | None = Field(None, description="By default the first day that is not yet fixed.")
    if_scheduled: Literal["refuse", "replace"] | None = Field(
        None,
        description="What to do if other settings are due on a later day, and would undo these. By default `refuse`; "
        "but until a cooperative adopts rules version 2, both changes stand.",
        exclude_if=lambda choice: choice is None,
    )


class MembersChanged(Decision):
    """Members apply, join, change, go on probation, are expelled or leave."""

    type: Literal["members_changed"] = "members_changed"
    changes: Listed[MemberChange] = Field(min_length=1, max_length=MAX_CHANGES)
    from_day: Day | None = Field(None, description="By default the first day that is not yet fixed.")

    def senders(self) -> list[str]:
        return [change.member for change in self.changes]


class DecisionRecorded(Event):
    """A decision that the register accepted, with the day on which it takes effect."""

    type: Literal["decision_recorded"] = "decision_recorded"
    from_day: date
    at: Instant | None = Field(description="The clock's last tick before the decision, if it is live.")
    by: str
    reason: str
    changes: list[MemberChange] = []
    settings: Settings | None = None
    rules_version: RulesVersion | None = None


class RosterChunkIssued(Event):
    """The paid members of one chunk, from a day on. It is sent only when it changes."""

    type: Literal["roster_chunk_issued"] = "roster_chunk_issued"
    day: date
    chunk: int
    members: list[str]
    slots: IntColumn = Field(description="Each member's permanent place in the chunk, ascending.")
    capacity_kw: FloatColumn
    group: IntColumn = Field(description="An index into the roster's groups.")
    on_probation: IntColumn
    can_curtail: IntColumn | None = Field(None, description="Left out if none can.", exclude_if=is_unset)


class RosterIssued(Event):
    """A settlement day's periods, settings and members. Every service waits for it."""

    type: Literal["roster_issued"] = "roster_issued"
    version: Literal[1, 2] = Field(  # type: ignore[assignment]
        1, description="It is 2 under any rules but the first, which stops a release that knows only those."
    )
    day: date
    start: Instant
    end: Instant
    first_period: Instant = Field(description="The cooperative's first period ever.")
    settings: Settings
    settings_id: str
    chunk_days: list[date] = Field(description="The day on which each chunk was last issued.")
    groups: list[str]
    devices: dict[str, Device]
    rules_version: RulesVersion = 1
