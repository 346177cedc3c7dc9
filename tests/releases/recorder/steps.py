"""A story as data, so that any release can act it out."""

from typing import Any

from pydantic import BaseModel


class Step(BaseModel):
    """`action` is a request to the API such as `POST /readings`, or `decide`, or `lose Redis`."""

    at: int
    action: str
    who: str = "operator"
    body: Any = None


class Correction(BaseModel):
    """What a revision must post on a member's energy line."""

    member: str
    period: int
    revision: int
    energy_micros: int


class Sequel(BaseModel):
    """What follows a recording. Periods before `fixed_until` keep the recorded release's rules for ever."""

    steps: list[Step]
    fixed_until: int
    corrections: list[Correction]
    unpriced: int
