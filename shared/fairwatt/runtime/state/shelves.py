"""A handler's view of its state.

The state is divided into shelves. A shelf is a named dictionary of pydantic models, arrays and counters, which either
belongs to one day or is always needed.
"""

import io
from collections import OrderedDict
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fairwatt.errors import BooksError
from fairwatt.events.base import Event, Model
from fairwatt.events.codec import ALL_EVENTS, decode, encode
from fairwatt.runtime.state.tiers import DELETED, Field, Tiers, is_retired
from fairwatt.runtime.ticks import PeriodTicked

CACHE_BYTES, SHELVES_KEPT = 16_000_000, 500
ENTRY_BYTES = 2000  # Roughly what a cached value costs beyond its saved size.

Value = Model | NDArray[Any] | int
M = TypeVar("M", bound=Model)


class State:
    """One partition's state. Changes stay in memory until the engine saves them with the input offset.

    The shelves of old days are retired, which moves them from Redis to the archive. A handler still reads and writes a
    retired shelf like any other.
    """

    def __init__(self, tiers: Tiers, *, partition: int = 0, partitions: int = 1) -> None:
        self.partition, self.partitions = partition, partitions
        self._tiers = tiers
        self._changed: dict[Field, Value | None] = {}
        self._cache: OrderedDict[Field, tuple[Value, int]] = OrderedDict()
        self._cached_bytes = 0
        self._retire_before: dict[str, str] = {}
        self._shelves: dict[tuple[str, date | None], Shelf] = {}

    def shelf(self, name: str, day: date | None = None) -> "Shelf":
        """Returns the shelf of this name for one day or, without a day, the one that is always kept in Redis."""
        if (shelf := self._shelves.get((name, day))) is None:
            if len(self._shelves) > SHELVES_KEPT:
                self._shelves.clear()
            shelf = self._shelves[name, day] = Shelf(self, name if day is None else _dated(name, day))
        return shelf

    def retire(self, name: str, *, before: date) -> None:
        """Allows the shelves of this name from earlier days to move to the archive. This affects only speed."""
        self._retire_before[name] = _dated(name, before)

    def save(self, extra: dict[str, bytes]) -> None:
        """Saves every change, with the engine's `extra` fields. If it fails, this object must not be used again."""
        self._save(list(self._changed), extra)

    def shed(self) -> None:
        """Saves only what has been deleted or retired. It is for an engine that never starts from a saved state."""
        retired = {shelf for shelf in {shelf for shelf, _ in self._changed} if is_retired(shelf, self._retire_before)}
        self._save([field for field, value in self._changed.items() if value is None or field[0] in retired], {})

    def _save(self, fields: list[Field], extra: dict[str, bytes]) -> None:
        changes = {field: _dump(self._changed[field]) for field in fields}
        archived = self._tiers.save(changes, self._retire_before, extra)
        for field, data in changes.items():
            value = self._changed.pop(field)
            if field[0] not in archived:
                self._cache_value(field, value, len(data))
        for field in [field for field in self._cache if field[0] in archived] if archived else ():
            self._cache_value(field, None, 0)

    def _load(self, field: Field, parse: Callable[[bytes], Value]) -> Any:
        if field in self._changed:
            return self._changed[field]
        if field in self._cache:
            self._cache.move_to_end(field)
            return self._cache[field][0]
        data = self._tiers.read(*field)
        if data is None:
            return None
        value = parse(data)
        self._cache_value(field, value, len(data))
        return value

    def _cache_value(self, field: Field, value: Value | None, size: int) -> None:
        self._cached_bytes -= self._cache.pop(field, (0, 0))[1]
        if value is not None:
            self._cache[field] = (value, size + ENTRY_BYTES)
            self._cached_bytes += size + ENTRY_BYTES
        while self._cached_bytes > CACHE_BYTES:
            self._cached_bytes -= self._cache.popitem(last=False)[1][1]


class Shelf:
    """A named dictionary within a partition's state.

    A value may be changed in place, but must then be `put` back before anything else is read, or the cache may drop the
    change.
    """

    __slots__ = ("_name", "_state")

    def __init__(self, state: State, name: str) -> None:
        self._state, self._name = state, name

    def get(self, key: str, model: type[M]) -> M | None:
        value: M | None = self._state._load((self._name, key), model.model_validate_json)
        return value

    def need(self, key: str, model: type[M]) -> M:
        """Like `get`, but raises BooksError if the value is missing."""
        value = self.get(key, model)
        if value is None:
            raise BooksError(f"the state lacks {self._name}/{key}; run `fairwatt rebuild`")
        return value

    def array(self, key: str) -> NDArray[Any] | None:
        value: NDArray[Any] | None = self._state._load((self._name, key), _parse_array)
        return value

    def number(self, key: str, default: int = 0) -> int:
        value: int | None = self._state._load((self._name, key), int)
        return default if value is None else value

    def put(self, key: str, value: Value) -> None:
        self._state._changed[self._name, key] = value

    def delete(self, key: str) -> None:
        self._state._changed[self._name, key] = None

    def push(self, queue: str, event: Event) -> None:
        """Adds an event to the end of a queue."""
        length = self.number(queue)
        self.put(f"{queue}/{length}", event)
        self.put(queue, length + 1)

    def last(self, queue: str) -> Event | None:
        event: Event | None = self._state._load((self._name, f"{queue}/{self.number(queue) - 1}"), _parse_event)
        return event

    def drain(self, queue: str) -> Iterator[Event]:
        """Empties a queue, oldest first. Nothing may be pushed to it meanwhile."""
        if length := self.number(queue):
            self.delete(queue)
        for place in range(length):
            event = self._state._load((self._name, f"{queue}/{place}"), _parse_event)
            self.delete(f"{queue}/{place}")
            yield event


@lru_cache(maxsize=1024)
def _dated(name: str, day: date) -> str:
    return f"{name}@{day}"


def _dump(value: Value | None) -> bytes:
    if value is None:
        return DELETED
    if isinstance(value, int):
        return b"%d" % value
    if isinstance(value, np.ndarray):
        np.save(file := io.BytesIO(), value, allow_pickle=False)
        return file.getvalue()
    return encode(value)


def _parse_event(data: bytes) -> Event:
    return decode(data, (*ALL_EVENTS, PeriodTicked))


def _parse_array(data: bytes) -> NDArray[Any]:
    array: NDArray[Any] = np.load(io.BytesIO(data), allow_pickle=False)
    return array
