"""What a user may say about a file that leaves something open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    member: str | None = None
