"""A log in memory that holds the archive as Kafka does, and can be saved and loaded."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

from fairwatt.events.topics import ARCHIVE, TOPICS
from fairwatt.runtime.delivery.log import Outgoing
from fairwatt.runtime.engines.embedded import MemoryLog

# Pages of the archive are not text. This encoding keeps every byte, and leaves events readable.
BYTES_AS_TEXT = "latin-1"


class RecordedLog(MemoryLog):
    """It answers all that `rebuild` and `verify` ask of Kafka."""

    def __init__(self, partitions: int) -> None:
        super().__init__(partitions)
        self.offsets: dict[tuple[str, str, int], int] = {}

    def commit(self, reader: str, topic: str, partition: int, offset: int) -> None:
        super().commit(reader, topic, partition, offset)
        self.offsets[reader, topic, partition] = offset

    def commits(self, readers: Iterable[tuple[str, str, int]]) -> dict[tuple[str, str, int], int]:
        return {reader: self.committed(*reader) for reader in readers}

    def ends(self, places: Iterable[tuple[str, int]]) -> dict[tuple[str, int], int]:
        return {place: self.end(*place) for place in places}

    def append(self, pages: Sequence[bytes]) -> list[int]:
        first = self.end(ARCHIVE.name, 0)
        self.send([Outgoing(ARCHIVE.name, 0, None, page) for page in pages])
        return list(range(first, first + len(pages)))

    def page(self, number: int) -> bytes:
        return next(self.read(ARCHIVE.name, 0, number, number + 1)).value

    def records(self) -> Iterator[Outgoing]:
        """Partition by partition, each in the order of its offsets."""
        for name, topic in TOPICS.items():
            for partition in range(topic.partition_count(self.partitions)):
                for record in self.read(name, partition, 0, self.end(name, partition)):
                    yield Outgoing(name, partition, record.key, record.value, record.stamp)

    def save(self, path: Path) -> None:
        """One line of JSON for the committed offsets, and one for each record."""
        head = {"partitions": self.partitions, "committed": [[*place, end] for place, end in self.offsets.items()]}
        rows = [
            [topic, partition, *(None if part is None else part.decode(BYTES_AS_TEXT) for part in parts)]
            for topic, partition, *parts in self.records()
        ]
        path.write_text("".join(f"{json.dumps(line)}\n" for line in (head, *rows)))

    @classmethod
    def load(cls, path: Path) -> Self:
        head, *rows = map(json.loads, path.read_text().splitlines())
        log = cls(head["partitions"])
        for topic, partition, *texts in rows:
            parts = (None if text is None else text.encode(BYTES_AS_TEXT) for text in texts)
            log.send([Outgoing(topic, partition, *parts)])
        for commit in head["committed"]:
            log.commit(*commit)
        return log
