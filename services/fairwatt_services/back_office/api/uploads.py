"""Files sent to the API: the choices that say how to read one, its preview, and saved choices."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from fairwatt.client.answers import Preview
from fairwatt.files import Table
from fairwatt.settings.choices import ReadChoices, SeriesKind
from fairwatt_services.back_office.api.routing import FILE_BODY, Caller, TheOffice, router
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import ForbiddenError, Principal
from fairwatt_services.back_office.office.choices import completed, save_choices, saved_choices
from fairwatt_services.back_office.office.previews import preview
from fairwatt_services.back_office.office.submissions import check_may_send
from fairwatt_services.back_office.office.uploads import read_upload

routes = router("Uploads")


async def _chooser(caller: Caller) -> Principal:
    if caller.role == "meter":
        raise ForbiddenError("a meter token may use saved choices, but only an operator changes them")
    return caller


Chooser = Annotated[Principal, Depends(_chooser)]


class FileOptions(ReadChoices):
    name: str = Field("", max_length=200, description="What the record of submissions calls it.")
    choices: str | None = Field(None, max_length=60, description="The name of saved choices, for those not given.")


def read_file(office: Office, caller: Principal, kind: SeriesKind, body: bytes, options: FileOptions) -> Table:
    choices = completed(office, caller, options, options.choices)
    return read_upload(office, caller, kind, body, name=options.name or f"{kind}.csv", choices=choices)


async def body_of(request: Request) -> bytes:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, not as a form: curl --data-binary @FILE")
    return await request.body()


@routes.post("/previews/{kind}", summary="See how a file would be read", openapi_extra=FILE_BODY)
async def preview_file(
    request: Request, office: TheOffice, caller: Caller, kind: SeriesKind, options: Annotated[FileOptions, Query()]
) -> Preview:
    """Reads a file as the route that takes it would, and sends nothing. For whoever may send that kind."""
    check_may_send(office, caller, kind)
    body = await body_of(request)
    async with request.app.state.large_bodies:
        table = await run_in_threadpool(read_file, office, caller, kind, body, options)
        return (await run_in_threadpool(preview, office, caller, table))[0]


@routes.get("/choices", summary="List saved choices", response_model_exclude_defaults=True)
def list_choices(office: TheOffice, caller: Caller) -> dict[str, ReadChoices]:
    """Gives the saved choices by name. A member has its own, and everyone else shares the operators'."""
    return saved_choices(office, caller)


@routes.put("/choices/{name}", status_code=204, summary="Save choices")
def put_choices(office: TheOffice, caller: Chooser, name: str, choices: ReadChoices) -> None:
    """Saves a way of reading files, in place of any of that name. For members and operators."""
    save_choices(office, caller, name, choices)


@routes.delete("/choices/{name}", status_code=204, summary="Forget choices")
def forget_choices(office: TheOffice, caller: Chooser, name: str) -> None:
    """Forgets saved choices. For members and operators."""
    save_choices(office, caller, name, None)
