"""Feeds a folder to an engine, and writes the ledger, the CSV files and the report."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from fairwatt.files import Folder
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.replay.span import Span

if TYPE_CHECKING:
    from fairwatt_app.replay.engines import Engine

EngineFactory = Callable[[Path], AbstractContextManager["Engine"]]


def replay(
    folder: Folder,
    span: Span,
    out: Path,
    open_engine: EngineFactory,
    *,
    progress: Progress = ignore,
    ledger_only: bool = False,
) -> None:
    """Settles the span into `out`. Earlier results there stay until the new ones are ready."""
    feed = Feed(folder, span)
    make_folder(out)
    with tempfile.TemporaryDirectory(prefix=".replay-", dir=out) as name:
        scratch = Path(name).resolve()
        progress(0, span.periods, "Starting")
        with open_engine(scratch) as engine:
            feed.send_to(engine, progress)
            progress(span.periods, span.periods, "Finishing")
            # This import is slow, and here it overlaps with the engine's last work.
            from fairwatt_app.replay.results import publish_results

            engine.finish()
        publish_results(folder, span, scratch, out, ledger_only=ledger_only)
