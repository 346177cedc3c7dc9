"""Each day's ranking, with what its review recommends."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.rankings import MembersRanked
from fairwatt_services.back_office.books.projection import MemberRows, Projection, insert_columns, nan_as_null

SCHEMA = """
CREATE TABLE rankings (
    day DATE, member VARCHAR, rank INTEGER, rho DOUBLE, residual_wh DOUBLE,
    marginal_micros DOUBLE, rank_score_micros DOUBLE, rank_score_micros_per_kw DOUBLE,
    marginal_rank INTEGER, days INTEGER, standing DOUBLE, recommendation VARCHAR, reason VARCHAR,
    in_last_chunk BOOLEAN, skill DOUBLE
);
"""
VIEWS = """
-- Chunks come in order, so a day is whole once its last chunk is in.
CREATE OR REPLACE VIEW latest_ranking AS
SELECT * EXCLUDE (in_last_chunk) FROM rankings WHERE day = (SELECT max(day) FROM rankings WHERE in_last_chunk);
"""
NUMBERS = (
    "rank",
    "rho",
    "residual_wh",
    "marginal_micros",
    "rank_score_micros",
    "rank_score_micros_per_kw",
    "marginal_rank",
    "days",
    "standing",
)
TEXTS = {"member": "members", "recommendation": "recommendation", "reason": "reason"}


def write(connection: Connection, ranked: Sequence[tuple[int, MembersRanked]]) -> None:
    """A standing or a skill that could not be worked out is null."""
    rows = MemberRows(ranked)
    columns = {
        "in_last_chunk": rows.repeat([event.chunk == event.chunks - 1 for _, event in ranked]),
        **rows.repeated("day"),
        **nan_as_null(rows.joined(*NUMBERS, "skill")),
        **{name: rows.texts(field) for name, field in TEXTS.items()},
    }
    insert_columns(connection, "rankings", columns)


PROJECTIONS = (Projection(MembersRanked, write),)
