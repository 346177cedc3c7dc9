"""Detects that Faust has silently stopped reading or committing a partition, so that the worker can restart."""

from collections.abc import Sequence

from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import Reader

LOOKS = 4


class Stalls:
    """Watches each partition separately, so that progress on a busy one cannot hide a stall on another."""

    def __init__(self, log: KafkaLog) -> None:
        self._log = log
        self._looks: dict[tuple[str, int, int], int] = {}

    def look(self, readers: Sequence[Reader]) -> str | None:
        """Describes a stall, or returns None. A broker that is away is no stall, but a DependencyError.

        A partition has stalled if records have waited at the same committed offset for the last `LOOKS` calls.
        """
        ends = self._log.ends((reader.topic.name, reader.partition) for reader in readers)
        commits = self._log.commits([(reader.name, reader.topic.name, reader.partition) for reader in readers])
        waiting = [(topic, part, offset) for (_, topic, part), offset in commits.items() if offset < ends[topic, part]]
        self._looks = {place: self._looks.get(place, -1) + 1 for place in waiting}
        stalled = (place for place, looks in self._looks.items() if looks >= LOOKS)
        return next((f"nobody takes {topic}/{part}@{offset}" for topic, part, offset in stalled), None)
