"""Runs today's handlers afresh over a recording's topics, and compares their outputs with the recorded ones."""

import base64
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from fairwatt.runtime.delivery.inbox import Stamp
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.engines.readers import machines
from fairwatt.runtime.handler import HandlerSpec
from tests.releases.recorder.cooperative import redis_state
from tests.releases.recorder.log import RecordedLog

# Processors differ in the last bits of some functions. Energy and money are whole numbers, and must be equal.
FLOAT_TOLERANCE = 1e-9
_COLUMN = re.compile("(i1|i2|i4|i8|f8):(.*)")


def first_changed_output(recorded: RecordedLog, spec: HandlerSpec, redis_url: str) -> str | None:
    released, today = _by_route(recorded.records(), spec), _by_route(_run_afresh(recorded, spec, redis_url), spec)
    if not released:
        return f"the recording has no output of {spec.name}"
    for route in sorted({*released, *today}):
        for old, new in zip_longest(released[route], today[route]):
            if difference := _record_difference(old, new):
                return "{} to {}/{}: ".format(*route) + difference
    return None


def value_differences(old: Any, new: Any, path: str) -> Iterator[str]:
    """Only fields that the release wrote are compared."""
    old, new = _unpacked(old), _unpacked(new)
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from value_differences(value, new.get(name, "missing"), f"{path}.{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from value_differences(*pair, f"{path}[{index}]")
    elif old != new and not _are_close_floats(old, new):
        yield f"{path} was {old!r}, and is now {new!r}"


def _run_afresh(recorded: RecordedLog, spec: HandlerSpec, redis_url: str) -> Iterator[Outgoing]:
    """Up to the committed offsets, before which the release had sent every output."""
    outputs = RecordedLog(recorded.partitions)
    with redis_state(redis_url) as state:
        for reader in machines(spec, outputs, outputs, state.client, state.prefix):
            place = (spec.topic.name, reader.partition)
            if inbox := list(recorded.read(*place, 0, recorded.committed(spec.name, *place))):
                reader.consume(inbox)
    return outputs.records()


def _by_route(records: Iterable[Outgoing], spec: HandlerSpec) -> dict[tuple[str, str, int], Sequence[Outgoing]]:
    """A handler's outputs by sender, topic and partition. As for any reader, a record sent again counts once."""
    routes, last = defaultdict(list), {}
    for record in records:
        if (stamp := Stamp.decode(record.stamp)) and stamp.sender.startswith(f"{spec.name}/"):
            route = (stamp.sender, record.topic, record.partition)
            if stamp.number > last.get(route, -1):
                routes[route].append(record)
                last[route] = stamp.number
    return routes


def _record_difference(old: Outgoing | None, new: Outgoing | None) -> str | None:
    if (released := _label(old)) != (today := _label(new)):
        return f"the release sent {released}, but today's code sends {today}"
    if old.value == new.value:
        return None
    values = json.loads(old.value), json.loads(new.value)
    difference = next(value_differences(*values, values[0]["type"]), None)
    return difference and f"in {released}, {difference}"


def _label(record: Outgoing | None) -> str:
    """A stamp's `previous` is left out, since it depends on where batches end."""
    return f"number {Stamp.decode(record.stamp).number} with the key {record.key}" if record else "nothing more"


def _unpacked(value: Any) -> Any:
    column = _COLUMN.fullmatch(value) if isinstance(value, str) else None
    return np.frombuffer(base64.b64decode(column[2]), f"<{column[1]}").tolist() if column else value


def _are_close_floats(old: Any, new: Any) -> bool:
    if not (isinstance(old, float) and isinstance(new, float)):
        return False
    both_missing = math.isnan(old) and math.isnan(new)
    return both_missing or math.isclose(old, new, rel_tol=FLOAT_TOLERANCE, abs_tol=FLOAT_TOLERANCE)
