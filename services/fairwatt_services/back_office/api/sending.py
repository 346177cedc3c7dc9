"""The routes that take inputs, and the one that says what became of them."""

import asyncio
import time
from contextlib import nullcontext, suppress
from typing import Annotated, Any, cast

from fastapi import HTTPException, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from fairwatt.client.answers import Outcome
from fairwatt.errors import DependencyError
from fairwatt.events.inputs import Input
from fairwatt.settings.choices import SeriesKind
from fairwatt_services.back_office.api import rows
from fairwatt_services.back_office.api.routing import Caller, TheOffice, router
from fairwatt_services.back_office.api.uploads import FileOptions, body_of, read_file
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.outcomes import is_answered, outcome
from fairwatt_services.back_office.office.sizes import sizes_for
from fairwatt_services.back_office.office.submissions import check_may_send, record
from fairwatt_services.back_office.office.uploads import LARGE_BYTES

MAX_WAIT_SECONDS = 30
MAX_LISTED = 10_000
JSON_ONLY = ("members", "registers")

ABOUT = {
    "forecasts": "The last forecast before the gate counts. For members and operators.",
    "readings": "After the metering deadline a reading is a correction. For members, meter feeds and operators.",
    "registers": "Running totals, whose differences become readings. For whoever may send readings.",
    "prices": "After the metering deadline a price is a correction. For meter feeds and operators.",
    "offers": "What the cooperative has sold, under the bidding strategy `given`. For operators.",
    "members": "Adds members, or changes them, from a day whose members are not yet fixed. For operators.",
}
Wait = Annotated[float, Field(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for nothing to be pending.")]

routes = router("Sending")


class Options(FileOptions):
    wait: Wait = 0


def _add(kind: str) -> None:
    async def send(
        request: Request, response: Response, office: TheOffice, caller: Caller, options: Annotated[Options, Query()]
    ) -> Outcome:
        check_may_send(office, caller, kind)
        body = await body_of(request)
        content_type = request.headers.get("content-type", "").lower()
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
    if kind in JSON_ONLY or (is_json and not (options.choices or options.column or options.values)):
        member = options.member or caller.member
        sizes = sizes_for(caller)
        inputs, refused = rows.parse(kind, body, member=member, sizes=sizes, sender=caller.member)
        return record(office, caller, inputs, name=options.name, refused=refused, kind=kind)
    return record(office, caller, read_file(office, caller, cast(SeriesKind, kind), body, options))


async def _outcome(office: Office, caller: Principal, key: str, wait: float, **window: int) -> Outcome | None:
    """Waits for a submission's outcome without occupying a thread."""
    deadline = time.monotonic() + wait
    pause = 0.02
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
    csv = {} if kind in JSON_ONLY else {"text/csv": {"schema": {"type": "string"}}}
    return {"required": True, "content": {"application/json": json, **csv}}


def _schema(model: type[Input]) -> dict[str, Any]:
    """Returns an input's JSON schema, with its references inlined and without the fields that the server sets."""
    schema = model.model_json_schema()
    parts = schema.pop("$defs", {})
    hidden = {*Input.model_fields, "by"}
    schema["properties"] = {name: field for name, field in schema["properties"].items() if name not in hidden}

    def inlined(node: Any) -> Any:
        if isinstance(node, dict):
            node = parts[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
            return {key: inlined(value) for key, value in node.items()}
        return [inlined(value) for value in node] if isinstance(node, list) else node

    return dict(inlined(schema))


for _kind in ABOUT:
    _add(_kind)
