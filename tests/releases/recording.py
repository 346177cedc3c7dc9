"""An unpacked recording, and today's code going on from it."""

import json
import shutil
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairwatt_app.operations.upgrade import adopt_newest_rules
from tests.releases.recorder.books import Books, books_of
from tests.releases.recorder.cooperative import Cooperative, redis_state, running
from tests.releases.recorder.log import RecordedLog
from tests.releases.recorder.steps import Sequel

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


class Recording:
    def __init__(self, release: Path, scratch: Path) -> None:
        for name in ("pilot", "replay"):
            with tarfile.open(release / f"{name}.tar.xz") as archive:
                archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.3 lacks it.
                archive.extractall(scratch)
        self.pilot, self.replay = scratch / "pilot", scratch / "replay"
        self.surface = json.loads((release / "surface.json").read_text())
        self.sequel = Sequel.model_validate_json((self.pilot / "sequel.json").read_text())
        self.sequel_books: Books = json.loads((self.pilot / "sequel-books.json").read_text())
        self.tokens = json.loads((self.pilot / "tokens.json").read_text())
        self.documents = {file.name: file.read_bytes() for file in (self.pilot / "documents").iterdir()}

    def log(self) -> RecordedLog:
        return RecordedLog.load(self.pilot / "topics.jsonl")

    def copy_ledger(self, folder: Path) -> Path:
        return Path(shutil.copy(self.pilot / "ledger.duckdb", folder))

    def books_of(self, cooperative: Cooperative) -> Books:
        """The rows and columns of today's ledger that `sequel_books` has of the release's."""
        columns = {table: ", ".join(rows[0]) for table, rows in self.sequel_books.items()}
        return books_of(cooperative.ledger, before=self.sequel.fixed_until, columns=columns)

    @contextmanager
    def resumed(self, redis_url: str, folder: Path) -> Iterator[Cooperative]:
        """Starts on the release's topics, Redis and ledger, as after an upgrade."""
        with redis_state(redis_url) as state:
            state.load(self.pilot / "redis.json")
            with running(self.log(), state, self.copy_ledger(folder), self.tokens) as cooperative:
                adopt_newest_rules(cooperative.log, now=cooperative.clock.now)
                cooperative.work()
                yield cooperative
