"""Calls an outside service within its limits. No message holds an address's query, where the secrets are."""

import logging
import math
import ssl
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any

import httpx
from pydantic import SecretStr

from fairwatt.errors import DependencyError

MAX_REPLY_BYTES, LONGEST_PAUSE_SECONDS, QUOTED_CHARACTERS = 50_000_000, 86_400, 200

logging.getLogger("httpx").setLevel(logging.WARNING)  # Below that, it logs each whole address.


@dataclass(frozen=True)
class Manners:
    """How a caller treats a service. It waits out a pause of up to `patience_seconds`, and fails for a longer one."""

    timeout_seconds: float
    patience_seconds: float = 65
    attempts: int = 1
    sleep: Callable[[float], object] = time.sleep
    monotonic: Callable[[], float] = time.monotonic


class RefusedError(DependencyError):
    """The service has answered that the request is wrong, so it is no use to repeat it at once."""


class Caller:
    """`gap_seconds` pass between two calls. After a 429 that names no time, it keeps away for `penalty_seconds`."""

    def __init__(
        self,
        name: str,
        manners: Manners,
        *,
        gap_seconds: float = 0,
        penalty_seconds: float = 60,
        secret: SecretStr | None = None,
    ) -> None:
        self._name, self._manners, self._secret = name, manners, secret
        self._gap_seconds, self._penalty_seconds, self._not_before = gap_seconds, penalty_seconds, -math.inf

    def get(self, url: str, query: Mapping[str, Any], *, also: Collection[int] = (), calls: int = 1) -> bytes:
        """`also` are other statuses whose reply is wanted, and `calls` is how many the service counts this as."""
        for attempt in range(self._manners.attempts - 1):
            try:
                return self._call("GET", url, also, calls, params=query or None)
            except RefusedError:
                raise
            except DependencyError:
                self._keep_away(2**attempt)
        return self._call("GET", url, also, calls, params=query or None)

    def post(self, url: str, content: Mapping[str, Any]) -> None:
        self._call("POST", url, (), 1, json=content)

    def without_secret(self, text: str) -> str:
        return text.replace(self._secret.get_secret_value(), "***") if self._secret else text

    def _call(self, method: str, url: str, also: Collection[int], calls: int, **request: Any) -> bytes:
        self._wait()
        try:
            response, body = self._exchange(method, url, request)
        except httpx.TimeoutException:
            raise DependencyError(f"{self._name} did not answer in {self._manners.timeout_seconds:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise DependencyError(f"{self._name} cannot be reached ({self.without_secret(str(error))})") from None
        finally:
            self._keep_away(calls * self._gap_seconds)
        if response.is_success or response.status_code in also:
            return body
        raise self._failure(response, body)

    def _exchange(self, method: str, url: str, request: dict[str, Any]) -> tuple[httpx.Response, bytes]:
        """The time limit is for the whole reply, since a trickle would never meet the library's."""
        seconds, body = self._manners.timeout_seconds, bytearray()
        deadline = time.monotonic() + seconds
        request = request | {"timeout": seconds, "headers": {"User-Agent": "Fairwatt"}, "verify": _trusted()}
        with httpx.stream(method, url, **request) as response:
            for piece in response.iter_bytes():
                body += piece
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the reply trickles")
                if len(body) > MAX_REPLY_BYTES:
                    raise RefusedError(f"{self._name} sent more than {MAX_REPLY_BYTES:,} bytes")
        return response, bytes(body)

    def _failure(self, response: httpx.Response, body: bytes) -> DependencyError:
        status = response.status_code
        seconds = _seconds_in(response.headers.get("retry-after", ""), self._penalty_seconds if status == 429 else 0)
        self._keep_away(seconds)
        if status == 429:
            return DependencyError(f"{self._name} has had too many requests, and is left alone for {seconds:,.0f} s")
        if status >= 500 or status == 408:
            return DependencyError(f"{self._name} is not working (status {status})")
        if status in (401, 403):
            return RefusedError(f"{self._name} refuses access (status {status}); check its token or key")
        said = " ".join(self.without_secret(body[:10_000].decode(errors="replace")).split())[:QUOTED_CHARACTERS]
        return RefusedError(f"{self._name} refuses the request (status {status}){f': {said}' if said else ''}")

    def _keep_away(self, seconds: float) -> None:
        self._not_before = max(self._not_before, self._manners.monotonic() + seconds)

    def _wait(self) -> None:
        seconds = self._not_before - self._manners.monotonic()
        if seconds > self._manners.patience_seconds:
            raise RefusedError(f"{self._name} has had too many requests, and is left alone for {seconds:,.0f} s more")
        if seconds > 0:
            self._manners.sleep(seconds)


@cache
def _trusted() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _seconds_in(retry_after: str, otherwise: float) -> float:
    """
    >>> _seconds_in("120", 60), _seconds_in("Mon, 01 Jan 2001 00:00:00 GMT", 60), _seconds_in("soon", 60)
    (120, 0, 60)
    """
    with suppress(ValueError):
        is_number = retry_after.strip().isdecimal()
        seconds = int(retry_after) if is_number else parsedate_to_datetime(retry_after).timestamp() - time.time()
        return min(max(seconds, 0), LONGEST_PAUSE_SECONDS)
    return otherwise
