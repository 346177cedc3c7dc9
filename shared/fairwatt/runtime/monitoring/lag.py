"""Asks Kafka who is reading, and how far behind they are."""

from collections.abc import Sequence
from typing import NamedTuple

from fairwatt.runtime.engines.kafka_log import KafkaLog

Share = tuple[str, str, int]  # A reader, a topic and a partition.


class ConsumerLag(NamedTuple):
    """`lag` counts the waiting records of each reader's partitions. `present` names the readers that have a worker."""

    lag: dict[Share, int]
    present: set[str]


class KafkaInspector(KafkaLog):
    def standing(self, shares: Sequence[Share]) -> ConsumerLag:
        if not shares:
            self._ask(lambda: self._admin.list_topics())
            return ConsumerLag({}, set())
        commits = self.commits(shares)
        ends = self.ends({(topic, partition) for _, topic, partition in shares})
        lag = {share: max(ends[share[1:]] - offset, 0) for share, offset in commits.items()}
        names = {self._deployment.qualify(name): name for name, _, _ in shares}
        groups = self._ask(lambda: self._admin.describe_groups(list(names)))
        return ConsumerLag(lag, {name for group, name in names.items() if groups[group]["members"]})
