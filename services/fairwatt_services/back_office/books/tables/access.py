"""Tokens, and the clock's last tick."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.access import TokenIssued, TokenRevoked
from fairwatt.events.clock import Ticked
from fairwatt_services.back_office.books.projection import Projection, insert_rows, row_of

SCHEMA = """
CREATE TABLE tokens (
    log_offset BIGINT, token_id VARCHAR, sha256 VARCHAR, role VARCHAR, member VARCHAR, label VARCHAR,
    "by" VARCHAR, "at" BIGINT, owner VARCHAR
);
CREATE TABLE revocations (log_offset BIGINT, token_id VARCHAR, "by" VARCHAR, "at" BIGINT);
CREATE TABLE last_tick AS SELECT NULL::BIGINT AS "at";
"""


def write_tokens(connection: Connection, events: Sequence[tuple[int, TokenIssued]]) -> None:
    insert_rows(connection, "tokens", (row_of(*each) for each in events))


def write_revocations(connection: Connection, events: Sequence[tuple[int, TokenRevoked]]) -> None:
    insert_rows(connection, "revocations", (row_of(*each) for each in events))


def write_tick(connection: Connection, events: Sequence[tuple[int, Ticked]]) -> None:
    """The last in the log, not the latest, so that the next tick mends a wrong one."""
    connection.execute('UPDATE last_tick SET "at" = ?', [events[-1][1].at])


PROJECTIONS = (
    Projection(TokenIssued, write_tokens),
    Projection(TokenRevoked, write_revocations),
    Projection(Ticked, write_tick),
)
