"""Takes the place of Redis for a state that ends with its process."""

from collections.abc import Mapping, Sequence


class MemoryStore:
    def __init__(self) -> None:
        self._values: dict[str, bytes] = {}

    def read(self, fields: Sequence[str]) -> list[bytes]:
        return [self._values.get(field, b"") for field in fields]

    def save(self, values: Mapping[str, bytes], deleted: Sequence[str]) -> None:
        for field in deleted:
            self._values.pop(field, None)
        self._values.update(values)
