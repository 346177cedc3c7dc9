"""Browser sessions. They live in memory, so a restart signs everyone out, and they never hold a token."""

import hmac
import secrets
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass

SESSION_SECONDS = 12 * 3600
SESSIONS_PER_TOKEN = 20


@dataclass
class Session:
    token_id: str
    expires: float
    notice: str = ""  # Shown once, on the next page.
    new_token: str = ""  # This too is shown only once.
    plant: str | None = None  # The one that an owner last looked at.


class Sessions:
    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._lock = threading.Lock()
        self._open: OrderedDict[str, Session] = OrderedDict()
        self._of_token: dict[str, list[str]] = {}

    def start(self, token_id: str) -> str:
        """Returns the cookie's value. A token that has too many sessions loses its oldest."""
        cookie = new_cookie()
        now = time.time()
        with self._lock:
            while self._open and next(iter(self._open.values())).expires < now:
                self._open.popitem(last=False)
            cookies = self._of_token.setdefault(token_id, [])
            cookies.append(cookie)
            if len(cookies) > SESSIONS_PER_TOKEN:
                self._open.pop(cookies.pop(0), None)
            self._open[cookie] = Session(token_id, now + SESSION_SECONDS)
        return cookie

    def find(self, cookie: str) -> Session | None:
        session = self._open.get(cookie)
        return session if session and session.expires > time.time() else None

    def end(self, cookie: str) -> None:
        with self._lock:
            self._open.pop(cookie, None)

    def csrf_of(self, cookie: str) -> str:
        """Returns the anti-forgery value that a session's forms must carry.

        Another site can neither read it nor work it out.
        """
        return hmac.new(self._key, cookie.encode(), "sha256").hexdigest()


def new_cookie() -> str:
    return secrets.token_urlsafe(32)
