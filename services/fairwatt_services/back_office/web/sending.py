"""Sends what a form asks for, and waits a moment to say what came of it."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.inputs import Input
from fairwatt.events.money import MoneyEvent
from fairwatt.settings.loading import describe
from fairwatt_services.back_office.office.books import enter
from fairwatt_services.back_office.office.outcomes import outcome
from fairwatt_services.back_office.office.submissions import submit
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.words import url

WAIT_SECONDS = 5
BOOKS_WAIT_SECONDS = 30

Made = TypeVar("Made", bound=BaseModel)


def valid(model: type[Made], /, **fields: Any) -> Made:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InputError(describe(error)) from None


def send_one(request: PageRequest, item: Input, *, name: str, then: str, notice: str) -> Response:
    """Sends one input, and shows a rejection as the form's error. `name` is how the log describes the change."""
    submission = submit(request.office, request.who, [item], name=name[:200])
    result = outcome(request.office, request.who, submission, wait_seconds=WAIT_SECONDS)
    if result is None or result.pending:
        return request.go(url("/submission", id=submission))
    if result.rejected:
        raise InputError(result.items[0].reason)
    request.office.catch_up()
    return request.go(then, notice)


def send_to_books(request: PageRequest, event: MoneyEvent, *, then: str, notice: str) -> Response:
    if enter(request.office, event, wait_seconds=BOOKS_WAIT_SECONDS):
        return request.go(then, notice)
    return request.go(request.here(), "It is recorded, and the books are still working on it. Reload in a moment.")
