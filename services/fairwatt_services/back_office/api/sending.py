"""The routes that take inputs, and the one that says what became of them."""

import asyncio
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Annotated, Any, cast

from fastapi import HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from fairwatt.client.answers import Outcome
from fairwatt.errors import DependencyError, InputError
from fairwatt.events.inputs import Input
from fairwatt.files import Kind, ReadOptions, Table, read_table
from fairwatt.files.options import DateOrder, Stamp
from fairwatt_services.back_office.api import rows
from fairwatt_services.back_office.api.routing import Caller, TheOffice, router
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.outcomes import is_answered, outcome
from fairwatt_services.back_office.office.sizes import sizes_for
from fairwatt_services.back_office.office.submissions import check_may_send, record

MAX_WAIT_SECONDS, MAX_LISTED = 30, 10_000
LARGE_BYTES = 500_000

ABOUT = {
    "forecasts": "The last forecast before the gate counts. For members and operators.",
    "readings": "After the metering deadline a reading is a correction. For members, meter feeds and operators.",
    "prices": "After the metering deadline a price is a correction. For meter feeds and operators.",
    "offers": "What the cooperative has sold, under the bidding strategy `given`. For operators.",
    "members": "Adds members, or changes them, from a day whose members are not yet fixed. For operators.",
}
Wait = Annotated[float, Field(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for nothing to be pending.")]

routes = router("Sending")


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    wait: Wait = 0
    name: str = Field("", max_length=200, description="What the record of submissions calls it.")
    member: str | None = Field(None, max_length=64, description="Whose rows these are, if they do not say.")
    unit: str | None = Field(None, max_length=20, description="For a file whose header gives none, such as kWh.")
    timezone: str | None = Field(None, max_length=64, description="For a file of times without a zone.")
    stamp: Stamp | None = Field(None, description="Whether a file's times mark the start or the end of a period.")
    date_order: DateOrder | None = Field(None, description="For a file with dates such as 01/02/2024.")


def _add(kind: str) -> None:
    async def send(
        request: Request, response: Response, office: TheOffice, caller: Caller, options: Annotated[Options, Query()]
    ) -> Outcome:
        check_may_send(office, caller, kind)
        content_type = request.headers.get("content-type", "").lower()
        if content_type.startswith("multipart/"):
            raise HTTPException(415, "send the file itself as the body, not as a form: curl --data-binary @FILE")
        body = await request.body()
        is_json = "json" in content_type or body[:200].lstrip()[:1] in (b"{", b"[")
        # Parsing a large body takes many times its size in memory, so large bodies are parsed in turn.
        async with request.app.state.large_bodies if len(body) > LARGE_BYTES else nullcontext():
            submitted = await run_in_threadpool(_submit, office, caller, kind, body, is_json, options)
        response.headers["Location"] = f"{routes.prefix}/submissions/{submitted.id}"
        if options.wait and submitted.pending:
            with suppress(DependencyError):
                return await _outcome(office, caller, submitted.id, options.wait) or submitted
        return submitted

    routes.post(
        f"/{kind}",
        status_code=202,
        summary=f"Send {kind}",
        description=f"{ABOUT[kind]} The answer comes once Kafka has the data.",
        operation_id=f"send_{kind}",
        openapi_extra={"requestBody": _body(kind)},
    )(send)


def _submit(office: Office, caller: Principal, kind: str, body: bytes, is_json: bool, options: Options) -> Outcome:
    if is_json or kind == "members":
        member, sizes = options.member or caller.member, sizes_for(caller)
        inputs, refused = rows.parse(kind, body, member=member, sizes=sizes, sender=caller.member)
        return record(office, caller, inputs, name=options.name, refused=refused, kind=kind)
    return record(office, caller, _read(office, caller, cast(Kind, kind), body, options))


def _read(office: Office, caller: Principal, kind: Kind, body: bytes, options: Options) -> Table:
    """Reads an uploaded file.

    A member's file need not name the member, but rows that name another member are never treated as the sender's.
    """
    name, given = options.name or f"{kind}.csv", ReadOptions(**options.model_dump(exclude={"wait", "name"}))
    given = replace(given, max_rows=sizes_for(caller).items)
    try:
        return read_table(kind, body, name=name, settings=office.settings(), options=given)
    except InputError:
        if caller.member is None or given.member:
            raise
    return read_table(kind, body, name=name, settings=office.settings(), options=replace(given, member=caller.member))


async def _outcome(office: Office, caller: Principal, key: str, wait: float, **window: int) -> Outcome | None:
    """Waits for a submission's outcome without occupying a thread."""
    deadline, pause = time.monotonic() + wait, 0.02
    while time.monotonic() < deadline and not await run_in_threadpool(is_answered, office, key):
        if office.stopping.is_set():
            break
        await asyncio.sleep(pause := min(pause * 1.3, 0.5))
    return await run_in_threadpool(lambda: outcome(office, caller, key, **window))


@routes.get("/submissions/{submission_id}", summary="Learn what became of each item")
async def submission(
    office: TheOffice,
    caller: Caller,
    submission_id: str,
    wait: Annotated[Wait, Query()] = 0,
    limit: Annotated[int, Query(ge=0, le=MAX_LISTED, description="How many items to list.")] = 1000,
    skip: Annotated[int, Query(ge=0, le=10**7, description="How many items to pass over first.")] = 0,
) -> Outcome:
    """Says what has become of a submission. For whoever sent it, and for operators."""
    found = await _outcome(office, caller, submission_id, wait, limit=limit, skip=skip)
    if found is None:
        raise HTTPException(404, "this token has made no such submission")
    return found


def _body(kind: str) -> dict[str, Any]:
    forms = [_schema(model) for model in (rows.ROW_OF[kind], rows.COLUMNS_OF.get(kind)) if model]
    json = {"schema": {"anyOf": [*forms, *({"type": "array", "items": form} for form in forms)]}}
    csv = {} if kind == "members" else {"text/csv": {"schema": {"type": "string"}}}
    return {"required": True, "content": {"application/json": json, **csv}}


def _schema(model: type[Input]) -> dict[str, Any]:
    """Returns an input's JSON schema, with its references inlined and without the fields that the server sets."""
    schema = model.model_json_schema()
    parts, hidden = schema.pop("$defs", {}), {*Input.model_fields, "by"}
    schema["properties"] = {name: field for name, field in schema["properties"].items() if name not in hidden}

    def inlined(node: Any) -> Any:
        if isinstance(node, dict):
            node = parts[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
            return {key: inlined(value) for key, value in node.items()}
        return [inlined(value) for value in node] if isinstance(node, list) else node

    return dict(inlined(schema))


for _kind in ABOUT:
    _add(_kind)
