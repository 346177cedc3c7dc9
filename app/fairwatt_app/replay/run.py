"""A replay from start to end, as `fairwatt replay` and `fairwatt.replay` both run it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files import KINDS, Folder
from fairwatt.files.pieces.reading import PieceReader
from fairwatt_app.callbacks import Notify, Progress, ignore
from fairwatt_app.operations.stack.kafka_jars import kafka_classpath
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.finished import FinishedReplay, open_finished
from fairwatt_app.replay.loading import load_days
from fairwatt_app.replay.replay import EngineFactory, replay

ENGINES = ("embedded", "kafka")
MAX_PARALLEL = 64


@dataclass(frozen=True, kw_only=True)
class EngineChoice:
    """A throwaway server takes the place of a Kafka or a Redis that is not named."""

    name: str = "embedded"
    kafka: str | None = None
    redis_url: str | None = None
    partitions: int = 1
    workers: int = 1

    def __post_init__(self) -> None:
        if self.name not in ENGINES:
            raise InputError(f"--engine must be {' or '.join(ENGINES)}")
        for option, value in (("--partitions", self.partitions), ("--workers", self.workers)):
            if not 1 <= value <= MAX_PARALLEL:
                raise InputError(f"{option} must be from 1 to {MAX_PARALLEL}")
        if self.name != "kafka" and (self.kafka or self.workers > 1):
            raise InputError("--kafka and --workers go with --engine kafka")

    def factory(self, notify: Notify) -> EngineFactory:
        if self.name == "embedded":
            return partial(embedded_engine, redis_url=self.redis_url, partitions=self.partitions)
        from fairwatt_app.replay.kafka_engine import kafka_engine

        if self.kafka is None:
            kafka_classpath(notify)  # This fetches the throwaway broker, if it is not yet on the machine.
        return partial(
            kafka_engine, kafka=self.kafka, redis_url=self.redis_url, partitions=self.partitions, workers=self.workers
        )


@contextmanager
def replay_folder(
    folder: Path,
    *,
    config: Path | None,
    first: date | None,
    last: date | None,
    out: Path | None,
    engine: EngineChoice,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> Iterator[FinishedReplay]:
    """Settles the folder, and keeps its ledger open for reading. Without `out`, no file outlasts the context."""
    with tempfile.TemporaryDirectory(prefix="fairwatt-") as name:
        scratch = Path(name)
        inputs, span = load_days(folder, config, first, last, progress, PieceReader(scratch, notify))
        for warning in file_warnings(inputs):
            notify(f"Warning: {warning}")
        replay(inputs, span, out or scratch, engine.factory(notify), progress=progress, ledger_only=out is None)
        with open_finished(out or scratch, inputs, span) as finished:
            yield finished


def file_warnings(folder: Folder) -> list[str]:
    """What is allowed in the folder's files, but was probably not meant."""
    tables = (getattr(folder, kind) for kind in KINDS)
    return [f"{table.name}: {warning}" for table in tables for warning in table.warnings] + list(folder.house.warnings)
