"""The log, the archive, Redis and the ledger, each with a moment before and after every step for a fault."""

from fairwatt.runtime.engines.embedded import MemoryLog
from fairwatt.runtime.engines.kafka_log import MAX_MESSAGE_BYTES
from fairwatt.runtime.state.store import Store


class Crash(BaseException):
    """As under SIGKILL, nothing in the worker can catch it."""


class FaultyLog(MemoryLog):
    def __init__(self, simulation, partitions):
        super().__init__(partitions)
        self._simulation, self._delayed, self._stamped = simulation, [], {}

    def accept(self, records):
        for record in records:
            assert len(record.value) < MAX_MESSAGE_BYTES, f"Kafka would refuse a record on {record.topic}"
            first = self._stamped.setdefault(tuple(record.stamp.split()[:2]), record) if record.stamp else record
            assert first[:4] == record[:4], f"two different outputs have the stamp {record.stamp}"
        super().send(records)

    def send(self, records):
        """A send that fails may leave any of its records in the log, at once or later."""
        if not records:
            return
        simulation, chance = self._simulation, self._simulation.random
        simulation.moment("before sending")
        if simulation.strikes("partial send"):
            if records[0].stamp is None:
                self.accept(records[: chance.randrange(len(records))])
            else:
                some = [record for record in records if chance.random() < 0.7]
                chance.choice([self.accept, self._delayed.append])(some)
            raise Crash
        self.accept(records)
        if chance.random() < 0.1:
            self.land_delayed()
        simulation.moment("after sending")

    def land_delayed(self):
        while self._delayed:
            self.accept(self._delayed.pop())


class FaultyStore(Store):
    def __init__(self, simulation, key):
        super().__init__(simulation.client, key)
        self._moment = simulation.moment

    def open(self):
        fields = super().open()
        self._moment("after opening the state")
        return fields

    def save(self, values, deleted):
        self._moment("before saving")
        super().save(values, deleted)
        self._moment("after saving")


class FaultyPages:
    def __init__(self, simulation, pages):
        self._simulation, self._pages = simulation, pages

    def append(self, pages):
        numbers = self._pages.append(pages)
        if self._simulation.strikes("crash after archiving", 0.3):
            raise Crash
        return numbers

    def page(self, number):
        self._simulation.faults["(pages recalled from the archive)"] += 1
        return self._pages.page(number)


class FaultySink:
    def __init__(self, simulation, ledger):
        self.ledger, self._moment = ledger, simulation.moment
        self.name, self.topics, self.position = ledger.name, ledger.topics, ledger.position

    def write(self, topic, events, position):
        self._moment("before the ledger's transaction")
        self.ledger.write(topic, events, position)
        self._moment("after the ledger's transaction")
