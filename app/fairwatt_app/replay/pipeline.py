"""A long replay on two cores: this process runs the early services, and a second one the rest and the ledger.

No later service sends anything back to an earlier one, so the ledger is the very one that a single process writes.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fairwatt.events.base import Event
from fairwatt.events.topics import TOPICS
from fairwatt.runtime.engines.direct import Stage
from fairwatt.runtime.engines.handover import pack_events
from fairwatt.runtime.state.archive import FilePages
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.second_process import SecondProcess


class PipelinedEngine:
    def __init__(self, early: Stage, second: SecondProcess) -> None:
        self._early, self._second = early, second

    def send(self, events: Iterable[Event]) -> None:
        self._second.send(pack_events(self._early.run(events)))

    def finish(self) -> None:
        self._second.finish()


@contextmanager
def pipelined_engine(second: SecondProcess, scratch: Path, *, has_storage: bool) -> Iterator[PipelinedEngine]:
    """Leaves the ledger in `scratch`, once `finish` has returned. Planning storage leaves no time here for scoring."""
    later = ["settlement", "ranker", *["scoring"] * has_storage]
    early = [spec for spec in HANDLERS if spec.name not in later]
    onward = set(TOPICS.values()) - {spec.topic for spec in early}
    # The second process must have ended before the caller removes `scratch`.
    with closing(second), closing(FilePages()) as pages:
        second.send((scratch, later))
        yield PipelinedEngine(Stage(early, pages, onward=onward), second)
