"""Where a partition's saved values are: recent shelves in Redis, retired ones in the archive."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from fairwatt.runtime.state.archive import Archive, Location
from fairwatt.runtime.state.memory_store import MemoryStore

if TYPE_CHECKING:
    from fairwatt.runtime.state.store import Store  # A replay is spared the import of Redis's client.

INDEX = "#index"
DELETED = b""  # This is saved in place of a deleted value, to hide any copy that the archive still holds.
# Shelves are archived only once this many, or this many bytes, are due, which keeps such writes rare.
RETIRE_SHELVES, RETIRE_BYTES = 14, 4_000_000
READ_BYTES = 8_000_000

Field = tuple[str, str]  # A shelf and a key.


def is_retired(shelf: str, retire_before: Mapping[str, str]) -> bool:
    name, is_dated, _ = shelf.partition("@")
    return bool(is_dated) and shelf < retire_before.get(name, "")


class Tiers:
    """Reads and saves a partition's values, wherever they are kept.

    The index of archived shelves is itself in the archive. Redis holds only its location, and so does not grow as the
    archive does.
    """

    def __init__(self, store: "Store | MemoryStore", archive: Archive, fields: list[str]) -> None:
        self._store, self._archive = store, archive
        self._hot: dict[str, dict[str, int]] = {}  # The size of each value, or 0 if it is not known.
        for field in fields:
            shelf, is_value, key = field.partition("/")
            if is_value:
                self._hot.setdefault(shelf, {})[key] = 0
        self._index: dict[str, Location] = {}
        if INDEX in fields:
            self._index = json.loads(archive.read(json.loads(store.read([INDEX])[0])))
        self._directory = lru_cache(maxsize=64)(self._read_directory)

    def read(self, shelf: str, key: str) -> bytes | None:
        if key in self._hot.get(shelf, ()):
            return self._store.read([f"{shelf}/{key}"])[0] or None
        location = self._directory(shelf).get(key) if shelf in self._index else None
        return self._archive.read(location) if location else None

    def save(
        self, changes: Mapping[Field, bytes], retire_before: Mapping[str, str], extra: dict[str, bytes]
    ) -> set[str]:
        """Saves the changes and the extra fields at once, first moving old shelves to the archive. Returns those."""
        values, deleted = dict(extra), []
        for (shelf, key), data in changes.items():
            if data or shelf in self._index:
                values[f"{shelf}/{key}"] = data
                self._hot.setdefault(shelf, {})[key] = len(data)
            elif self._hot.get(shelf, {}).pop(key, None) is not None:
                deleted.append(f"{shelf}/{key}")
                if not self._hot[shelf]:
                    del self._hot[shelf]
        due = self._due(retire_before)
        deleted += self._retire(due, values)
        self._store.save(values, deleted)
        return set(due)

    def _due(self, retire_before: Mapping[str, str]) -> list[str]:
        due = [shelf for shelf in self._hot if is_retired(shelf, retire_before)]
        size = sum(sum(self._hot[shelf].values()) for shelf in due)
        return due if len(due) >= RETIRE_SHELVES or size >= RETIRE_BYTES else []

    def _retire(self, shelves: list[str], values: dict[str, bytes]) -> list[str]:
        """Takes the shelves' values out of `values`, puts the new index in, and lists the fields to delete."""
        if not shelves:
            return []
        retired = {shelf: self._hot.pop(shelf) for shelf in shelves}
        sizes = {f"{shelf}/{key}": size for shelf, keys in retired.items() for key, size in keys.items()}
        places, directories = iter(self._archive.write(self._take(sizes, values))), []
        for shelf, keys in retired.items():
            directory = (self._directory(shelf) if shelf in self._index else {}) | {key: next(places) for key in keys}
            directories.append({key: location for key, location in directory.items() if location})
        locations = self._archive.write(json.dumps(directory).encode() for directory in directories)
        self._index.update(zip(shelves, locations, strict=True))
        self._directory.cache_clear()
        values[INDEX] = json.dumps(self._archive.write([json.dumps(self._index).encode()])[0]).encode()
        return list(sizes)

    def _take(self, sizes: dict[str, int], unsaved: dict[str, bytes]) -> Iterator[bytes]:
        """The fields' values in order, read from Redis a few megabytes at a time."""
        fields = list(sizes)
        step = max(READ_BYTES // (max(sizes.values()) or READ_BYTES // 50), 1)
        for start in range(0, len(fields), step):
            some = fields[start : start + step]
            yield from map(unsaved.pop, some, self._store.read(some))

    def _read_directory(self, shelf: str) -> dict[str, Location]:
        directory: dict[str, Location] = json.loads(self._archive.read(self._index[shelf]))
        return directory
