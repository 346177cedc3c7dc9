"""What the back office gives the notifier to tell."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """Something that is wrong now. It is told once it has lasted `hold_seconds`, and so is its end.

    Its `key` stays the same for as long as it lasts.
    """

    key: str
    name: str
    detail: str
    hold_seconds: int


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes


@dataclass(frozen=True)
class Letter:
    key: str
    recipients: list[str]
    subject: str
    text: str
    attachments: tuple[Attachment, ...] = ()
