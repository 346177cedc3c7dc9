"""Checks a record from outside before any handler sees it."""

from fairwatt.errors import InputError
from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.clock import Closing
from fairwatt.events.codec import decode
from fairwatt.events.feedback import InputsRejected, Rejection
from fairwatt.events.inputs import Input
from fairwatt.events.topics import Topic
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt.runtime.delivery.log import Record

MAX_RECORD_BYTES, MAX_KEY_BYTES = 1_000_000, 64


class RefusedError(Exception):
    def __init__(self, replies: list[Event]) -> None:
        self.replies = replies


def screen(record: Record, topic: Topic, partition: int, partitions: int) -> Event:
    """The record's event, or RefusedError with the rejections to send instead."""
    place = record.place(topic.name, partition)
    try:
        if len(record.value) > MAX_RECORD_BYTES:
            raise InputError(f"the record is larger than {MAX_RECORD_BYTES:,} bytes; split it")
        event = decode(record.value, topic.from_outside)
    except InputError as error:
        reason = f"{error}. It begins: {record.value[:80].decode(errors='replace')!r}"
        raise RefusedError([_rejection("unreadable", place, reason)]) from None
    if isinstance(event, Input) and not event.source:
        event.source = place
    if problem := _problem(event, record.key, partitions):
        raise RefusedError(refuse(event, problem, place))
    return event


def refuse(event: Event, reason: str, source: str = "clock") -> list[Event]:
    """The rejections for the whole of an event from outside."""
    return list(event.refuse(reason)) if isinstance(event, Input) else [_rejection(event.type, source, reason)]


def _rejection(kind: str, source: str, reason: str) -> InputsRejected:
    return InputsRejected(kind=kind, source=source, rejections=[Rejection(reason=reason)])


def _problem(event: Event, key: bytes | None, partitions: int) -> str | None:
    if isinstance(event, PeriodEvent) and _period_of(key) != event.period_start:
        return f"the record's key must be its period's start, {format_instant(event.period_start)}"
    if isinstance(event, Closing) and event.copies not in (1, partitions):
        return f"a deadline has one copy, or one for each of the {partitions} partitions"
    return None


def _period_of(key: bytes | None) -> int | None:
    try:
        return parse_instant(key.decode()) if key and len(key) <= MAX_KEY_BYTES else None
    except ValueError:
        return None
