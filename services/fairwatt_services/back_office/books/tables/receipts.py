"""Who sent what through the back office, and which of it was accepted. The rest is in `rejections`."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.access import ItemsRefused, ItemsSent, SubmissionMade
from fairwatt.events.feedback import InputsAccepted
from fairwatt_services.back_office.books.projection import Projection, insert_rows, row_of

SCHEMA = """
CREATE TABLE submissions (
    log_offset BIGINT, submission_id VARCHAR, source VARCHAR, kind VARCHAR, name VARCHAR, items BIGINT,
    warnings VARCHAR[], token_id VARCHAR, member VARCHAR, "by" VARCHAR, "at" BIGINT
);
CREATE TABLE sent_items (source VARCHAR, period_start BIGINT, lines BIGINT[]);
CREATE TABLE receipts (source VARCHAR, period_start BIGINT, lines BIGINT[]);
"""


def write_submissions(connection: Connection, events: Sequence[tuple[int, SubmissionMade]]) -> None:
    insert_rows(connection, "submissions", (row_of(*each) for each in events))


def write_sent(connection: Connection, events: Sequence[tuple[int, ItemsSent]]) -> None:
    rows = ({"source": event.source, **vars(part)} for _, event in events for part in event.parts)
    insert_rows(connection, "sent_items", rows)


def write_refused(connection: Connection, events: Sequence[tuple[int, ItemsRefused]]) -> None:
    """They take the place of the latest rejection, since their own offsets are another topic's."""
    (latest,) = connection.execute("SELECT coalesce(max(log_offset), 0) FROM rejections").fetchall()[0]
    rows = ({"log_offset": latest, "kind": e.kind, "source": e.source, **vars(i)} for _, e in events for i in e.items)
    insert_rows(connection, "rejections", rows)


def write_receipts(connection: Connection, events: Sequence[tuple[int, InputsAccepted]]) -> None:
    rows = ({"source": e.source, "period_start": e.period_start, "lines": e.lines} for _, e in events)
    insert_rows(connection, "receipts", rows)


PROJECTIONS = (
    Projection(SubmissionMade, write_submissions),
    Projection(ItemsSent, write_sent),
    Projection(ItemsRefused, write_refused),
    Projection(InputsAccepted, write_receipts),
)
