"""A batch's outputs: stamped, saved with the state, and then sent."""

import json
from collections.abc import Iterable

from fairwatt.runtime.delivery.inbox import OUTPUTS_PER_INPUT, Stamp
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.state.archive import Archive

ARCHIVED_BYTES, ARCHIVED = 200_000_000, b"@"  # Redis takes no value above 512 MB.


class Outbox:
    def __init__(self, sender: str) -> None:
        self.records: list[Outgoing] = []
        self._sender = sender
        self._previous: dict[tuple[str, int], int] = {}

    def add(self, records: Iterable[Outgoing], *, input_offset: int) -> None:
        """Adds all that one input caused."""
        for number, (topic, partition, key, value, _) in enumerate(records, input_offset * OUTPUTS_PER_INPUT):
            stamp = Stamp(self._sender, number, self._previous.get((topic, partition), -1))
            self._previous[topic, partition] = number
            self.records.append(Outgoing(topic, partition, key, value, stamp.encode()))


def pack(records: list[Outgoing]) -> bytes:
    """A line of JSON that describes the records, and then their values."""
    heads = [(r.topic, r.partition, (r.key or b"").decode(), len(r.value), (r.stamp or b"").decode()) for r in records]
    return b"".join([json.dumps(heads).encode(), b"\n", *(record.value for record in records)])


def unpack(data: bytes) -> list[Outgoing]:
    start = data.index(b"\n") + 1
    records = []
    for topic, partition, key, size, stamp in json.loads(data[:start]):
        records.append(Outgoing(topic, partition, key.encode() or None, data[start : start + size], stamp.encode()))
        start += size
    return records


def stow(packed: bytes, archive: Archive) -> bytes:
    """What Redis keeps of a packed outbox: itself, or its place in the archive if it is very large."""
    return packed if len(packed) < ARCHIVED_BYTES else ARCHIVED + json.dumps(archive.write([packed])[0]).encode()


def fetch(stowed: bytes, archive: Archive) -> bytes:
    return archive.read(json.loads(stowed[1:])) if stowed.startswith(ARCHIVED) else stowed
