"""Who may use the back office, and who sent what through it."""

from typing import Literal

from pydantic import Field

from fairwatt.events.base import Event, Instant, Model
from fairwatt.events.columns import IntColumn
from fairwatt.events.feedback import Rejection
from fairwatt.settings.choices import ChoicesName, ReadChoices

Role = Literal["operator", "member", "meter"]


class TokenIssued(Event):
    """The token itself is shown once and never stored."""

    type: Literal["token_issued"] = "token_issued"
    token_id: str
    sha256: str
    role: Role
    member: str | None = None
    owner: str | None = Field(
        None,
        description="In place of a member: the token is for all of this owner's plants.",
        exclude_if=lambda o: not o,
    )
    label: str
    by: str
    at: Instant


class TokenRevoked(Event):
    """The token, and any session that it began, no longer works."""

    type: Literal["token_revoked"] = "token_revoked"
    token_id: str
    by: str
    at: Instant


class SubmissionMade(Event):
    """One request or upload. Its inputs, and the replies to them, carry `source`."""

    type: Literal["submission_made"] = "submission_made"
    submission_id: str
    source: str
    kind: str
    name: str
    items: int = Field(ge=0, lt=2**53)
    warnings: list[str] = []
    token_id: str
    member: str | None = Field(None, description="The member whose token was used.")
    by: str
    at: Instant


class SentItems(Model):
    period_start: Instant | None
    lines: IntColumn


class ItemsSent(Event):
    """Items of a submission that went on to a service, which will accept or reject each."""

    type: Literal["items_sent"] = "items_sent"
    source: str
    parts: list[SentItems]


class RefusedItem(Rejection):
    period_start: Instant | None = None


class ItemsRefused(Event):
    """Items of a submission that the back office itself rejected, as unreadable or late."""

    type: Literal["items_refused"] = "items_refused"
    source: str
    kind: str
    items: list[RefusedItem]


class ChoicesSaved(Event):
    """Saves a way of reading files under a name, in place of any earlier one of that name."""

    type: Literal["choices_saved"] = "choices_saved"
    name: ChoicesName
    member: str | None = Field(None, max_length=64, description="The member that alone may use them.")
    choices: ReadChoices | None = Field(description="Null forgets them.")
    by: str
    at: Instant


ACCESS_EVENTS: tuple[type[Event], ...] = (
    TokenIssued,
    TokenRevoked,
    SubmissionMade,
    ItemsSent,
    ItemsRefused,
    ChoicesSaved,
)
