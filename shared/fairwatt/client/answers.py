"""What the API answers. The server and the client share these models."""

from typing import Literal

from pydantic import BaseModel, Field

from fairwatt.events.base import Instant

Fate = Literal["accepted", "rejected", "pending"]


class Item(BaseModel):
    line: int | None = Field(description="The line of the file, or the place in the list, from 1.")
    period_start: Instant | None
    status: Fate
    member: str | None = Field(None, description="Given for a rejected item.")
    reason: str | None = None


class Outcome(BaseModel):
    """What has become of a submission so far. An item for a day whose members are not yet fixed is pending."""

    id: str
    kind: str
    name: str
    by: str
    received_at: Instant
    accepted: int
    rejected: int
    pending: int
    warnings: list[str] = Field(description="What was presumed or left out in reading a file.")
    items: list[Item] = Field(description="Rejected items first, then pending, then accepted; each by line.")
