"""Uploaded files that wait for their senders to confirm them. They live in memory, and a restart drops them."""

import secrets
import threading
import time
from dataclasses import dataclass, field

from fairwatt.settings.choices import ReadChoices, SeriesKind
from fairwatt_services.back_office.web.fields import Upload

KEPT_SECONDS = 3600
MAX_BYTES = 128_000_000


@dataclass(frozen=True)
class Draft:
    """Each change of the choices makes a new draft, so the id in a form names exactly what its page showed."""

    kind: SeriesKind
    file: Upload
    choices: ReadChoices
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    expires: float = field(default_factory=lambda: time.monotonic() + KEPT_SECONDS)


class Drafts:
    """Holds one draft for each token. When they grow too large together, the oldest are dropped."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._of_token: dict[str, Draft] = {}

    def keep(self, token_id: str, draft: Draft) -> None:
        with self._lock:
            self._of_token.pop(token_id, None)
            size = len(draft.file.content) + sum(len(other.file.content) for other in self._of_token.values())
            for holder, oldest in list(self._of_token.items()):
                if size > MAX_BYTES or oldest.expires < time.monotonic():
                    size -= len(self._of_token.pop(holder).file.content)
            self._of_token[token_id] = draft

    def find(self, token_id: str, draft_id: str) -> Draft | None:
        draft = self._of_token.get(token_id)
        return draft if draft and draft.id == draft_id and draft.expires > time.monotonic() else None

    def take(self, token_id: str, draft_id: str) -> Draft | None:
        """Removes it, so that a second click sends nothing."""
        with self._lock:
            return self.find(token_id, draft_id) and self._of_token.pop(token_id)
