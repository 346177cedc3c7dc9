"""Events to JSON and back."""

from functools import cache, reduce
from operator import or_
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from fairwatt.errors import InputError
from fairwatt.events.base import Event, Model
from fairwatt.events.topics import TOPICS, EventTypes
from fairwatt.settings.loading import describe

ALL_EVENTS = tuple(dict.fromkeys(e for t in TOPICS.values() for e in (*t.from_outside, *t.from_services)))


def encode(model: Model) -> bytes:
    return model.__pydantic_serializer__.to_json(model)


@cache
def adapter(types: EventTypes) -> TypeAdapter[Event]:
    union: Any = reduce(or_, types)
    if len(types) == 1:
        return TypeAdapter(union)
    tagged: Any = Annotated[union, Field(discriminator="type")]
    return TypeAdapter(tagged, config={"cache_strings": "keys"})  # Thousands of members' ids would only churn a cache.


def decode(data: bytes, types: EventTypes = ALL_EVENTS) -> Event:
    """One of the given types of event, or an InputError that says what is wrong with the record."""
    if not types:
        raise InputError("only Fairwatt's own services write to this topic")
    try:
        event: Event = adapter(types).validator.validate_json(data)
    except ValidationError as error:
        raise InputError(_explain(error, types)) from None
    return event


def _explain(error: ValidationError, types: EventTypes) -> str:
    problems = error.errors(include_url=False, include_input=False)
    if problems[0]["type"] == "json_invalid":
        return f"the record is not JSON in UTF-8 ({problems[0]['msg']})"
    if problems[0]["type"].startswith("union_tag") or not problems[0]["loc"]:
        names = ", ".join(event.model_fields["type"].default for event in types)
        return f'the record must be a JSON object whose "type" is one of {names}'
    if any(problem["loc"][-1:] == ("version",) for problem in problems):
        return "the record's version is unknown to this release, which reads version 1"
    return describe(error)
