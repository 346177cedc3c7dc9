"""What every event shares."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, WithJsonSchema

from fairwatt.rules.periods import format_instant, parse_instant

CHUNK_MEMBERS = 5000  # Keeps an event about one period below Kafka's limit on a record's size.
_INSTANTS = range(parse_instant("1971-01-01T00:00Z"), parse_instant("2199-12-31T00:00Z"))


def is_unset(value: object) -> bool:
    """For `exclude_if`: a field that only some cooperatives use is left out of the others' events."""
    return value is None or value is False


def _to_instant(value: Any) -> int:
    if type(value) is not int and isinstance(value, (str, datetime)):
        value = parse_instant(value[:64] if isinstance(value, str) else value.isoformat())
    if type(value) is int and value in _INSTANTS:
        return value
    raise ValueError("not a time; write it as 2024-06-01T12:00Z")


# Seconds since 1970 in Python, and ISO 8601 in JSON. A datetime with a zone is taken too.
Instant = Annotated[
    int,
    PlainValidator(_to_instant),
    PlainSerializer(format_instant, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "examples": ["2024-06-01T12:00Z"], "description": "ISO 8601"}),
]


class Model(BaseModel):
    """A part of an event, or a value in a handler's state."""

    model_config = ConfigDict(ser_json_inf_nan="constants", defer_build=True)


class Event(Model):
    """Something that happened. Nobody changes an event once it is made.

    A field with a default may be added within a version; any other change needs a new version.
    """

    type: str
    version: Literal[1] = 1


class PeriodEvent(Event):
    """An event about one period, whose start is its key. What covers a day takes its first period."""

    period_start: Instant


class ChunkEvent(PeriodEvent):
    """One period for up to 5,000 members, as columns in the order of that chunk of the day's roster."""

    chunk: int
