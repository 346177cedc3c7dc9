"""Each day's ranking, with what its review recommends."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.rankings import MembersRanked
from fairwatt_services.back_office.books.projection import Projection, insert_columns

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
    events = [event for _, event in ranked]
    sizes = [len(event.members) for event in events]
    skills = [np.full(size, np.nan) if e.skill is None else e.skill for e, size in zip(events, sizes, strict=True)]
    columns = {
        "day": np.repeat(np.array([event.day for event in events], "datetime64[D]"), sizes),
        "in_last_chunk": np.repeat([event.chunk == event.chunks - 1 for event in events], sizes),
        "skill": pa.array(np.concatenate(skills), from_pandas=True),
        **{n: pa.array(np.concatenate([getattr(e, n) for e in events]), from_pandas=True) for n in NUMBERS},
        **{n: pa.array([t for e in events for t in getattr(e, field)], pa.string()) for n, field in TEXTS.items()},
    }
    insert_columns(connection, "rankings", columns)


PROJECTIONS = (Projection(MembersRanked, write),)
