"""Runs the real services over a folder, so that gates, checks, estimates and pay have one implementation."""

from collections.abc import Collection

from fairwatt.errors import BooksError, InputError
from fairwatt.files import KINDS, Folder
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.sink import Sink
from fairwatt.runtime.engines.direct import direct_engine
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import Span
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.recorder import Recorder

MAX_CELLS = 5_000_000


def settle(folder: Folder, span: Span, *, watched: Collection[str] = (), progress: Progress = ignore) -> Books:
    """Settles the span into arrays. Raises if the folder is too large, or if any period cannot be settled."""
    members = sorted(set(folder.members.rows["member"]))
    if len(members) * span.periods > MAX_CELLS:
        days = MAX_CELLS * folder.settings.period_minutes // (1440 * len(members))
        fix = f"choose at most {days:,} days with --from and --to" if days else "use a sample of the members"
        raise InputError(f"{len(members):,} members times {span.periods:,} periods is more than {MAX_CELLS:,}; {fix}")
    recorder = Recorder(members, span, watched, folder.settings)
    _run(folder, span, recorder, progress)
    if unsettled := recorder.unsettled():
        if unsettled[0] not in recorder.parked:
            raise BooksError(f"{len(unsettled):,} of {span.periods:,} periods were not settled")
        raise InputError(
            f"{len(unsettled):,} of {span.periods:,} periods cannot be settled for want of a price. The first, "
            f"{format_instant(unsettled[0])}, lacks {', '.join(recorder.parked[unsettled[0]])}; "
            f"add it to {folder.prices.name}, or choose other days with --from and --to"
        )
    books = recorder.books(unreadable=sum(len(getattr(folder, kind).rejected) for kind in KINDS))
    if not len(books.producers):
        raise InputError(f"nobody in {folder.members.name} produces on these days")
    return books


def _run(folder: Folder, span: Span, sink: Sink, progress: Progress) -> None:
    handlers = [spec for spec in HANDLERS if spec.name != "ranker"]
    progress(0, span.periods, "Settling")
    with direct_engine(handlers, sink) as engine:
        Feed(folder, span).send_to(engine, lambda done, total, _: progress(done, total, "Settling"))
