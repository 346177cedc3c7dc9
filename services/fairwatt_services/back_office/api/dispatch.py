"""A device's set points as server-sent events. An event's id is its offset in Kafka, so it outlives a restart."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from fairwatt.client.answers import Dispatch
from fairwatt_services.back_office.api.routing import Caller, Member, TheOffice, router
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal, holder_of

LOOK_SECONDS, HEARTBEAT_SECONDS = 0.25, 15
STREAMS_PER_MEMBER, EVENTS_PER_READ = 10, 1000
MAX_ID = 2**62

_LATEST = "SELECT coalesce(max(log_offset), -1) FROM set_points"
_CURRENT = f"SELECT coalesce(min(log_offset) - 1, ({_LATEST})) FROM set_points WHERE member = ? AND period_start >= ?"
_AFTER = """
SELECT log_offset, member, period_start, planned_wh / 1000, low_wh / 1000, high_wh / 1000, offer_wh / 1000
FROM set_points WHERE member = ? AND log_offset > ? ORDER BY log_offset LIMIT ?
"""

routes = router("Dispatch")


class Streams:
    """The open streams.

    They share one check of the ledger for new set points, and each queries only when there are some.
    """

    def __init__(self, office: Office) -> None:
        self._office = office
        self._open: Counter[tuple[str, str]] = Counter()
        self._latest, self._looked_at = -1, float("-inf")

    def is_full(self, caller: Principal, member: str) -> bool:
        return self._open[caller.token_id, member] >= STREAMS_PER_MEMBER

    async def events(self, caller: Principal, member: str, after: int, follow: bool) -> AsyncIterator[str]:
        """Yields a member's set points until the server stops or the token is revoked."""
        self._open[caller.token_id, member] += 1
        try:
            yield f"retry: 1000\nid: {after}\n\n"
            while not self._office.stopping.is_set() and await run_in_threadpool(self._is_valid, caller):
                latest, found = self._latest, await run_in_threadpool(self._read, member, after)
                yield "".join(map(_event, found)) or ": waiting\n\n"
                after = found[-1].id if found else after
                if len(found) < EVENTS_PER_READ:
                    if not follow:
                        return
                    await self._wait_for_news(latest)
        finally:
            self._open[caller.token_id, member] -= 1

    async def _wait_for_news(self, latest: int) -> None:
        deadline = time.monotonic() + HEARTBEAT_SECONDS
        while self._latest == latest and time.monotonic() < deadline and not self._office.stopping.is_set():
            await asyncio.sleep(LOOK_SECONDS)
            if time.monotonic() - self._looked_at >= LOOK_SECONDS:
                self._looked_at = time.monotonic()
                self._latest = (await run_in_threadpool(self._office.query, _LATEST))[0][0]

    def _is_valid(self, caller: Principal) -> bool:
        return holder_of(self._office, caller.token_id) is not None

    def _read(self, member: str, after: int) -> list[Dispatch]:
        rows = self._office.query(_AFTER, member, after, EVENTS_PER_READ)
        return [Dispatch(**dict(zip(Dispatch.model_fields, row, strict=True))) for row in rows]


def _event(dispatch: Dispatch) -> str:
    return f"id: {dispatch.id}\nevent: dispatch\ndata: {dispatch.model_dump_json()}\n\n"


@routes.get(
    "/dispatch",
    summary="Follow a device's set points",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": Dispatch.model_json_schema()}}}},
)
def dispatch(
    request: Request,
    office: TheOffice,
    caller: Caller,
    member: Member,
    after: Annotated[int | None, Query(ge=-1, le=MAX_ID, description="The last id seen; -1 for everything.")] = None,
    follow: Annotated[bool, Query(description="If false, the stream ends at the latest set point.")] = True,
    last_event_id: Annotated[int | None, Header(ge=-1, le=MAX_ID, description="It overrides `after`.")] = None,
) -> StreamingResponse:
    """Server-sent events, from the period under way or after a given id. For the member and for operators."""
    streams: Streams = request.app.state.streams
    if streams.is_full(caller, member):
        raise HTTPException(429, f"at most {STREAMS_PER_MEMBER} streams a member; close one", {"Retry-After": "15"})
    after = after if last_event_id is None else last_event_id
    if after is None:
        after = office.query(_CURRENT, member, office.calendar().period_at(office.now()))[0][0]
    events = streams.events(caller, member, after, follow)
    return StreamingResponse(events, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
