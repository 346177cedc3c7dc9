"""Faust can stop reading or committing a partition in silence. This notices, so that the worker can give up."""

from collections.abc import Sequence

from fairwatt.errors import DependencyError
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import Reader

LOOKS = 4


class Stalls:
    """Each partition is judged alone, so a busy one hides no other."""

    def __init__(self, log: KafkaLog) -> None:
        self._log = log
        self._looks: dict[tuple[str, int, int], int] = {}

    def look(self, readers: Sequence[Reader]) -> str | None:
        """What is wrong, if records have waited at the same committed offset since `LOOKS` looks ago."""
        try:
            ends = self._log.ends((reader.topic.name, reader.partition) for reader in readers)
            commits = self._log.commits([(reader.name, reader.topic.name, reader.partition) for reader in readers])
        except DependencyError as error:
            return str(error)
        waiting = [(topic, part, offset) for (_, topic, part), offset in commits.items() if offset < ends[topic, part]]
        self._looks = {place: self._looks.get(place, -1) + 1 for place in waiting}
        stalled = (place for place, looks in self._looks.items() if looks >= LOOKS)
        return next((f"nobody takes {topic}/{part}@{offset}" for topic, part, offset in stalled), None)
