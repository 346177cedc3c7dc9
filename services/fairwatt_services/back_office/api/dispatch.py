"""A device's set points, and a plant's orders to stop, as server-sent events.

An event's id is its offset in Kafka, so it outlives a restart.
"""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from typing import Annotated, NamedTuple

from fastapi import Depends, Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from fairwatt.client.answers import Curtailment, Dispatch, Reserve, ReserveSet
from fairwatt_services.back_office.api.routing import Caller, Member, TheOffice, router
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal, holder_of
from fairwatt_services.back_office.office.reserves import set_reserve

LOOK_SECONDS = 0.25
HEARTBEAT_SECONDS = 15
STREAMS_PER_MEMBER = 10
EVENTS_PER_READ = 1000
MAX_ID = 2**62

_LATEST = "SELECT greatest((SELECT max(log_offset) FROM set_points), (SELECT max(log_offset) FROM curtailments), -1)"


class Kind(NamedTuple):
    """`columns` are those of the answer's fields that follow the period."""

    event: str
    answer: type[Dispatch | Curtailment]
    table: str
    columns: str


SET_POINTS = Kind(
    "dispatch", Dispatch, "set_points", "planned_wh / 1000, low_wh / 1000, high_wh / 1000, offer_wh / 1000"
)
ORDERS = Kind("curtailment", Curtailment, "curtailments", "stop, day_ahead_per_mwh, limit_per_mwh")

routes = router("Dispatch")


class Streams:
    """The open streams.

    They share one check of the ledger for new events, and each queries only when there are some.
    """

    def __init__(self, office: Office) -> None:
        self._office = office
        self._open: Counter[tuple[str, str]] = Counter()
        self._latest = -1
        self._looked_at = float("-inf")

    def is_full(self, caller: Principal, member: str) -> bool:
        return self._open[caller.token_id, member] >= STREAMS_PER_MEMBER

    async def events(
        self, caller: Principal, member: str, after: int, follow: bool, kind: Kind = SET_POINTS
    ) -> AsyncIterator[str]:
        """Yields a member's events until the server stops or the token is revoked."""
        self._open[caller.token_id, member] += 1
        try:
            yield f"retry: 1000\nid: {after}\n\n"
            while not self._office.stopping.is_set() and await run_in_threadpool(self._is_valid, caller):
                latest = self._latest
                found = await run_in_threadpool(self._read, kind, member, after)
                yield "".join(_event(kind, each) for each in found) or ": waiting\n\n"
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

    def _read(self, kind: Kind, member: str, after: int) -> list[Dispatch | Curtailment]:
        query = f"""SELECT log_offset, member, period_start, {kind.columns} FROM {kind.table}
            WHERE member = ? AND log_offset > ? ORDER BY log_offset LIMIT ?"""
        rows = self._office.query(query, member, after, EVENTS_PER_READ)
        return [kind.answer(**dict(zip(kind.answer.model_fields, row, strict=True))) for row in rows]


def _event(kind: Kind, answer: Dispatch | Curtailment) -> str:
    return f"id: {answer.id}\nevent: {kind.event}\ndata: {answer.model_dump_json()}\n\n"


class Subscription:
    def __init__(
        self,
        request: Request,
        office: TheOffice,
        caller: Caller,
        member: Member,
        after: Annotated[
            int | None, Query(ge=-1, le=MAX_ID, description="The last id seen; -1 for everything.")
        ] = None,
        follow: Annotated[bool, Query(description="If false, the stream ends at the latest event.")] = True,
        last_event_id: Annotated[int | None, Header(ge=-1, le=MAX_ID, description="It overrides `after`.")] = None,
    ) -> None:
        self._streams: Streams = request.app.state.streams
        self._office, self._caller, self._member, self._follow = office, caller, member, follow
        self._after = after if last_event_id is None else last_event_id

    def to(self, kind: Kind) -> StreamingResponse:
        office, member, after = self._office, self._member, self._after
        if self._streams.is_full(self._caller, member):
            raise HTTPException(429, f"at most {STREAMS_PER_MEMBER} streams a member; close one", {"Retry-After": "15"})
        if after is None:
            query = f"""SELECT coalesce(min(log_offset) - 1, ({_LATEST})) FROM {kind.table}
                WHERE member = ? AND period_start >= ?"""
            after = office.query(query, member, office.calendar().period_at(office.now()))[0][0]
        events = self._streams.events(self._caller, member, after, self._follow, kind)
        return StreamingResponse(events, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})


@routes.get(
    "/dispatch",
    summary="Follow a device's set points",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": Dispatch.model_json_schema()}}}},
)
def dispatch(subscription: Annotated[Subscription, Depends()]) -> StreamingResponse:
    """Server-sent events, from the period under way or after a given id. For the member and for operators."""
    return subscription.to(SET_POINTS)


@routes.get(
    "/dispatch/curtailment",
    summary="Follow a plant's orders to stop",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": Curtailment.model_json_schema()}}}},
)
def curtailment(subscription: Annotated[Subscription, Depends()]) -> StreamingResponse:
    """Server-sent events, from the period under way or after a given id. For the member and for operators."""
    return subscription.to(ORDERS)


@routes.post("/reserve", summary="Set a device's reserve")
def reserve(office: TheOffice, caller: Caller, member: Member, wanted: Reserve) -> ReserveSet:
    """Plans leave this charge in the device, from the first day that is not yet fixed. For the member and operators."""
    return ReserveSet(reserve_kwh=wanted.reserve_kwh, from_day=set_reserve(office, caller, member, wanted.reserve_kwh))
