"""A replay from start to end, as `fairwatt replay` and `fairwatt.replay` both run it."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fairwatt.errors import InputError
from fairwatt_app.callbacks import Notify, Progress, ignore
from fairwatt_app.operations.stack.kafka_jars import kafka_classpath
from fairwatt_app.replay.second_process import start_if_worthwhile

if TYPE_CHECKING:
    from fairwatt.files import Folder
    from fairwatt_app.replay.finished import FinishedReplay
    from fairwatt_app.replay.replay import EngineFactory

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

    def factory(self, notify: Notify) -> "EngineFactory":
        if self.name == "embedded":
            from fairwatt_app.replay.engines import embedded_engine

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
) -> Iterator["FinishedReplay"]:
    """Settles the folder, and keeps its ledger open for reading. Without `out`, no file outlasts the context."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fairwatt-")))
        if second := start_if_worthwhile(folder) if engine == EngineChoice() else None:
            stack.callback(second.close)
        # Each import comes as late as it can, so that the second process starts up meanwhile.
        from fairwatt.files.pieces.reading import PieceReader
        from fairwatt_app.replay.loading import load_days
        from fairwatt_app.replay.pipeline import pipelined_engine
        from fairwatt_app.replay.replay import replay

        inputs, span = load_days(folder, config, first, last, progress, PieceReader(scratch, notify))
        for warning in file_warnings(inputs):
            notify(f"Warning: {warning}")
        has_storage = not inputs.storage.rows.is_empty()
        open_engine = partial(pipelined_engine, second, has_storage=has_storage) if second else engine.factory(notify)
        replay(inputs, span, out or scratch, open_engine, progress=progress, ledger_only=out is None)
        from fairwatt_app.replay.finished import open_finished

        yield stack.enter_context(open_finished(out or scratch, inputs, span))


def file_warnings(folder: "Folder") -> list[str]:
    """What is allowed in the folder's files, but was probably not meant."""
    from fairwatt.files import KINDS

    tables = (getattr(folder, kind) for kind in KINDS)
    return [f"{table.name}: {warning}" for table in tables for warning in table.warnings] + list(folder.house.warnings)
