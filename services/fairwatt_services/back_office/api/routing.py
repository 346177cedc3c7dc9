"""What every route of the API shares: who is asking, and how errors are answered."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from fairwatt.errors import DependencyError, InputError
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import ForbiddenError, Principal, require_operator
from fairwatt_services.back_office.office.quotas import QuotaError

NO_TOKEN = "send a valid token in the header 'Authorization: Bearer TOKEN'; an operator issues them"
FILE_BODY = {"requestBody": {"required": True, "content": {"text/csv": {"schema": {"type": "string"}}}}}


class Problem(BaseModel):
    detail: str


class Route(APIRoute):
    """Refuses a request without a valid token before its body is read."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            if request.state.bearer is None:
                return JSONResponse({"detail": NO_TOKEN}, 401, {"WWW-Authenticate": "Bearer"})
            try:
                response = await handle(request)
            except (InputError, DependencyError, HTTPException, RequestValidationError) as error:
                response = _answer(error)
            response.headers.update({"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"})
            return response

        return guarded


def _answer(error: Exception) -> Response:
    match error:
        case HTTPException():
            return JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        case RequestValidationError():
            problem = error.errors()[0]
            field = ".".join(str(part)[:60] for part in problem["loc"][1:]) or "the body"
            return JSONResponse({"detail": f"{field}: {problem['msg'].removeprefix('Value error, ')}"}, 422)
        case QuotaError():
            return JSONResponse({"detail": str(error)}, 429, {"Retry-After": str(error.seconds)})
        case DependencyError():
            return JSONResponse({"detail": f"{error}; send the same again"}, 503, {"Retry-After": "5"})
    return JSONResponse({"detail": str(error)}, 403 if isinstance(error, ForbiddenError) else 422)


def router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/api/v1",
        tags=[tag],
        route_class=Route,
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={"4XX": {"model": Problem, "description": "The whole request was refused."}},
    )


async def _office(request: Request) -> Any:
    return request.app.state.office


async def _caller(request: Request) -> Any:
    return request.state.bearer.acting_as(request.query_params.get("member"))


TheOffice = Annotated[Office, Depends(_office)]
Caller = Annotated[Principal, Depends(_caller)]


async def _operator(caller: Caller) -> Principal:
    require_operator(caller)
    return caller


def readable_member(
    office: TheOffice,
    caller: Caller,
    member: Annotated[str | None, Query(max_length=64, description="An operator or an owner names the member.")] = None,
) -> str:
    member = member or caller.member
    if not caller.may_read(member or ""):
        raise ForbiddenError("this token may not read that member's data")
    if member is None:
        raise InputError("member: name the member")
    if member != caller.member and not office.has_member(member):
        raise HTTPException(404, f"there is no member '{member}'")
    return member


Operator = Annotated[Principal, Depends(_operator)]
Member = Annotated[str, Depends(readable_member)]
