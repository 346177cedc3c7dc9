"""Packs old state into pages of an append-only store, which under Kafka is a topic."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Protocol

PAGE_BYTES = 900_000
PAGES_PER_WRITE = 16

Location = list[tuple[int, int, int]]  # A page, and the start and end of the bytes within it.


class Pages(Protocol):
    """An append-only store of numbered blocks of bytes."""

    def append(self, pages: Sequence[bytes]) -> list[int]:
        """Stores the pages for ever, and returns the number of each."""

    def page(self, number: int) -> bytes: ...


class FilePages:
    """Pages in a temporary file, so that an embedded replay's memory does not grow with its days."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._ends = [0]

    def append(self, pages: Sequence[bytes]) -> list[int]:
        first = len(self._ends) - 1
        for page in pages:
            self._write(page, self._ends[-1])
            self._ends.append(self._ends[-1] + len(page))
        return list(range(first, first + len(pages)))

    def page(self, number: int) -> bytes:
        start, end = self._ends[number : number + 2]
        return os.pread(self._file.fileno(), end - start, start)

    def close(self) -> None:
        self._file.close()

    def _write(self, page: bytes, start: int) -> None:
        """A disk that is nearly full takes part of a write, and reports the error only at the next."""
        written = 0
        try:
            while written < len(page):
                written += os.pwrite(self._file.fileno(), page[written:], start + written)
        except OSError as error:
            raise OSError(error.errno, error.strerror, tempfile.gettempdir()) from None


class Archive:
    """Writes values into pages, and reads them back by their location.

    Pages that nothing refers to do no harm, so a crash or a repeated write needs no cleaning up.
    """

    def __init__(self, pages: Pages) -> None:
        self._pages = pages
        self._page = lru_cache(maxsize=4)(pages.page)

    def write(self, values: Iterable[bytes]) -> list[Location]:
        locations: list[Location] = []
        numbers: list[int] = []
        unsent, page, count = list[bytes](), bytearray(), 0  # `count` pages come before the open one.
        for value in values:
            locations.append(location := [])
            rest: bytes | memoryview = value
            while len(rest) > (room := PAGE_BYTES - len(page)):
                if room:
                    location.append((count, len(page), PAGE_BYTES))
                rest = memoryview(rest)
                unsent.append(b"".join((page, rest[:room])))
                page, rest, count = bytearray(), rest[room:], count + 1
                if len(unsent) == PAGES_PER_WRITE:
                    numbers += self._pages.append(unsent)
                    unsent = []
            if rest:
                location.append((count, len(page), len(page) + len(rest)))
                page += rest
        numbers += self._pages.append([*unsent, bytes(page)] if page else unsent)
        return [[(numbers[page], start, end) for page, start, end in location] for location in locations]

    def read(self, location: Location) -> bytes:
        return b"".join(self._page(page)[start:end] for page, start, end in location)
