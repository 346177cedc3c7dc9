"""Limits on the size and rate of requests, for every route."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal, authenticate
from fairwatt_services.back_office.office.buckets import Buckets

BODIES_AT_ONCE = 2  # Of the largest size, for each sender. A body is in memory until its request is answered.


class Limits:
    """Middleware that limits the size and rate of requests.

    It also finds the holder of a bearer token, and leaves it in `request.state.bearer`.
    """

    def __init__(self, app: ASGIApp, office: Office) -> None:
        self._app, self._office, self._serving = app, office, office.serving
        self._buckets = Buckets(office.serving.requests_per_second, office.serving.request_burst)
        self._in_memory: Counter[str] = Counter()
        self._too_large = f"a request may hold at most {office.serving.max_request_bytes:,} bytes; split it"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        bearer = scope.setdefault("state", {})["bearer"] = await self._bearer(headers)
        sender = bearer.token_id if bearer else f"from {(scope.get('client') or ['?'])[0]}"
        app = self._too_fast(sender) or self._too_long(headers) or self._app
        with self._counted(receive, sender) as counted:
            return await app(scope, counted, send)

    async def _bearer(self, headers: Headers) -> Principal | None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return await run_in_threadpool(authenticate, self._office, token) if scheme.lower() == "bearer" else None

    def _too_fast(self, sender: str) -> ASGIApp | None:
        if not (seconds := self._buckets.take(sender, time.monotonic())):
            return None
        detail = f"at most {self._serving.requests_per_second:g} requests a second; wait, or send many items in one"
        return JSONResponse({"detail": detail}, 429, {"Retry-After": str(math.ceil(seconds))})

    def _too_long(self, headers: Headers) -> ASGIApp | None:
        length = headers.get("content-length", "")
        is_too_long = length.isdecimal() and int(length[:20]) > self._serving.max_request_bytes
        return JSONResponse({"detail": self._too_large}, 413) if is_too_long else None

    @contextmanager
    def _counted(self, receive: Receive, sender: str) -> Iterator[Receive]:
        """Counts a body's bytes as they arrive, because a body that is sent in chunks does not state its length."""
        size = 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += (more := len(message.get("body", b"")))
            self._in_memory[sender] += more
            if size > self._serving.max_request_bytes:
                raise HTTPException(413, self._too_large)
            if more and self._in_memory[sender] > BODIES_AT_ONCE * self._serving.max_request_bytes:
                raise HTTPException(429, "send large requests one after another", {"Retry-After": "1"})
            return message

        try:
            yield counted
        finally:
            self._in_memory[sender] -= size
            if not self._in_memory[sender]:
                del self._in_memory[sender]
