"""Each day's ranking."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.rankings import MembersRanked
from fairwatt_services.back_office.ledger.projection import Projection, insert_columns

SCHEMA = """
CREATE TABLE rankings (
    day DATE, member VARCHAR, rank INTEGER, rho DOUBLE, residual_wh DOUBLE,
    marginal_micros DOUBLE, rank_score_micros DOUBLE, rank_score_micros_per_kw DOUBLE
);
CREATE VIEW latest_ranking AS FROM rankings WHERE day = (SELECT max(day) FROM rankings);
"""


def write(connection: Connection, events: Sequence[tuple[int, MembersRanked]]) -> None:
    names = ("rank", "rho", "residual_wh", "marginal_micros", "rank_score_micros", "rank_score_micros_per_kw")
    for _, event in events:
        columns = {name: getattr(event, name) for name in names}
        insert_columns(
            connection,
            "rankings",
            {"day": [event.day] * len(event.members), "member": event.members, **columns},
        )


PROJECTIONS = (Projection(MembersRanked, write),)
