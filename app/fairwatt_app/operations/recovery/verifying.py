"""`fairwatt verify`: every payment is worked out again from the inputs, and compared with the books."""

import csv
import filecmp
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection
from pydantic import ValidationError

from fairwatt.errors import BooksError, InputError
from fairwatt.events.codec import adapter
from fairwatt.events.money import MONEY_EVENTS
from fairwatt.events.payments import PaymentsPosted
from fairwatt.events.topics import PAYMENTS
from fairwatt.files import Folder
from fairwatt.files.folder import house_forecasts_in
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.inbox import decode_trusted, own_stamp
from fairwatt.runtime.engines.kafka_log import KafkaLog, Place
from fairwatt_app.operations.recovery.comparison import first_wrong_payment
from fairwatt_app.operations.recovery.ledger_file import copy_ledger, is_in_use
from fairwatt_app.operations.recovery.recalculation import inbound_places, recalculation
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.kafka_engine import reader_places
from fairwatt_app.replay.outputs import write_outputs
from fairwatt_app.replay.span import find_span
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.books.money import first_difference
from fairwatt_services.back_office.books.queries import rows

LULL_SECONDS = 15
MAX_FIELD_CHARACTERS = 2**31 - 1
COPY_NAME = "checked.duckdb"
Revision = tuple[int, int]  # A period, and a revision's number.

_WHOLE = "SELECT period_start, revision FROM {}posted_chunks GROUP BY ALL HAVING count(*) >= max(chunks)"
_DAYS = 'SELECT min(day) AS "first", max(day) AS "last", min(start) AS "start", max("end") AS "end" FROM days'
_COUNTS = """
SELECT (SELECT count(*) FROM postings ANTI JOIN under_way USING (period_start, revision)) AS payments,
    (SELECT count(DISTINCT period_start) FROM revisions ANTI JOIN under_way USING (period_start, revision)) AS periods,
    (SELECT count(DISTINCT number) FROM statements) AS statements, (SELECT count(*) FROM payouts) AS payouts,
    (SELECT count(*) FROM under_way) AS under_way
"""


@dataclass(frozen=True)
class Verified:
    """`under_way` counts the revisions that the services had still to post."""

    payments: int
    periods: int
    statements: int
    payouts: int
    under_way: int


def verify_deployment(log: KafkaLog, ledger: Path) -> Verified:
    """Raises BooksError with the first difference. The services may be running."""
    places = inbound_places(log.partitions)
    with tempfile.TemporaryDirectory(prefix="fairwatt-verify-") as name:
        scratch = Path(name)
        settled_to = _lull(log, LULL_SECONDS if is_in_use(ledger) else 0)
        copy_ledger(ledger, scratch / COPY_NAME)
        with Ledger(scratch / COPY_NAME) as checked:
            _check_actions(log, checked.cursor())
        with Ledger(scratch / FILE_NAME) as again, recalculation(log, again, scratch) as recalculated:
            recalculated.run_to({place: settled_to.get(place, 0) for place in places})
            due = _whole(again.cursor())
            recalculated.run_to(log.ends(places))
            recalculated.check_rosters()
        with _side_by_side(scratch) as (checked, books):
            absent = _whole(books, "again.") - _whole(books) - due
            position = checked.position(PAYMENTS)
            return _compare(books, under_way=absent - _posted(log, absent, position.offset if position else 0))


def verify_replay(folder: Folder, out: Path) -> Verified:
    """Raises BooksError with the first difference in the ledger, or else in the files."""
    if not (out / FILE_NAME).is_file():
        raise InputError(f"{out}: there is no {FILE_NAME} here; --out must name the results of a replay")
    with tempfile.TemporaryDirectory(prefix="fairwatt-verify-") as name:
        scratch = Path(name)
        copy_ledger(out / FILE_NAME, scratch / COPY_NAME)
        if folder.house.rows.is_empty():  # The forecasts that the replay made are among its results.
            folder = replace(folder, house=house_forecasts_in(out, folder.settings))
        _replay_again(folder, scratch)
        with _side_by_side(scratch) as (_, books):
            verified = _compare(books, under_way=set())
            write_outputs(books, scratch)
        for file in sorted(scratch.glob("*.csv")):
            if (out / file.name).exists() and (line := _first_odd_line(out / file.name, file)):
                raise BooksError(f"{out / file.name}, line {line}, is not the ledger's")
    return verified


def _lull(log: KafkaLog, seconds: float) -> dict[Place, int]:
    """The topics' ends at a moment when nothing was under way; or nothing, if no such moment comes."""
    readers = reader_places(log.partitions)
    deadline = time.monotonic() + seconds
    while True:
        commits = log.commits(readers)
        ends = log.ends({(topic, partition) for _, topic, partition in readers})
        if all(offset >= ends[topic, partition] for (_, topic, partition), offset in commits.items()):
            return ends
        if time.monotonic() >= deadline:
            return {}
        time.sleep(0.1)


def _whole(books: Connection, side: str = "") -> set[Revision]:
    return set(books.execute(_WHOLE.format(side)).fetchall())


def _posted(log: KafkaLog, among: set[Revision], end: int) -> set[Revision]:
    """Those that the payments topic holds in full before an offset."""
    keys = {format_instant(period).encode() for period, _ in among}
    found = set()
    for record in log.read(PAYMENTS.name, 0, 0, end if among else 0):
        if record.key in keys and own_stamp(record, PAYMENTS, Ledger.name, 0):
            event = decode_trusted(record, PAYMENTS, 0)
            if isinstance(event, PaymentsPosted) and event.chunk == event.chunks - 1:
                found.add((event.period_start, event.revision))
    return found


def _check_actions(log: KafkaLog, books: Connection) -> None:
    """The books are checked against their copy of each closing, payout and adjustment, and that against the log."""
    for offset, action, text in books.execute("SELECT log_offset, action, event FROM money_actions").fetchall():
        logged = [record.value for record in log.read(PAYMENTS.name, 0, offset, offset + 1)]
        if not logged or not _is_same_action(logged[0], text):
            raise BooksError(f"the ledger's record '{action}' is not the event at offset {offset} of the log")


def _is_same_action(logged: bytes, kept: str) -> bool:
    try:
        return bool(adapter(MONEY_EVENTS).validate_json(logged) == adapter(MONEY_EVENTS).validate_json(kept))
    except ValidationError:
        return False


def _replay_again(folder: Folder, scratch: Path) -> None:
    """Over the days that the results cover, each under the rules version that it was settled with."""
    with Ledger(scratch / COPY_NAME) as checked:
        (days,) = rows(checked.cursor(), _DAYS)
        versions = dict(checked.cursor().execute("SELECT day, rules_version FROM days").fetchall())
    folder = replace(folder, settings=folder.settings.with_rules(versions))
    feed = Feed(folder, replace(find_span(folder, days["first"], days["last"]), start=days["start"], end=days["end"]))
    with embedded_engine(scratch) as engine:
        feed.send_to(engine)
        engine.finish()


@contextmanager
def _side_by_side(scratch: Path) -> Iterator[tuple[Ledger, Connection]]:
    with Ledger(scratch / COPY_NAME) as checked, checked.cursor() as books:
        path = str(scratch / FILE_NAME).replace("'", "''")
        books.execute(f"ATTACH '{path}' AS again (READ_ONLY)")
        yield checked, books


def _compare(books: Connection, *, under_way: set[Revision]) -> Verified:
    columns = [[period for period, _ in under_way], [revision for _, revision in under_way]]
    table = "SELECT unnest(?::BIGINT[]) AS period_start, unnest(?::BIGINT[]) AS revision"
    books.execute(f"CREATE TEMP TABLE under_way AS {table}", columns)
    if difference := first_wrong_payment(books) or first_difference(books):
        raise BooksError(difference)
    return Verified(**rows(books, _COUNTS)[0])


def _first_odd_line(found: Path, expected: Path) -> int | None:
    """A later release may add columns at the end, so a file is compared in as many as it has."""
    if filecmp.cmp(found, expected, shallow=False):
        return None
    csv.field_size_limit(MAX_FIELD_CHARACTERS)
    with (
        found.open(newline="", encoding="utf-8", errors="replace") as ours,
        expected.open(newline="", encoding="utf-8") as theirs,
    ):
        width = 0
        for line, (row, whole) in enumerate(zip_longest(csv.reader(ours), csv.reader(theirs)), 1):
            width = width or len(row or ())
            if not row or not whole or row != whole[:width]:
                return line
    return None
