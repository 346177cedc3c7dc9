"""The members as the file reader needs them: capacities, meters, and the days on which each was paid."""

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.files.options import PLANTS

# A file may be about any day, so the capacity is the largest that the member has had.
_PLANTS = """
WITH history AS (
    SELECT member, max(capacity_kw) AS capacity_kw, bool_or(device <> '"none"') AS has_storage,
        min(from_day) FILTER (status IN ('active', 'probation')) AS joined,
        max(from_day) FILTER (status IN ('active', 'probation')) AS last_joined,
        list(from_day) FILTER (status IN ('left', 'expelled')) AS departures
    FROM member_changes WHERE $member IS NULL OR member = $member GROUP BY member
)
SELECT member, history.capacity_kw, "group", meter_id, joined, coalesce(has_storage, false) AS has_storage,
    if(status IN ('left', 'expelled'), list_min([day FOR day IN departures IF day >= last_joined]) - 1, NULL) AS "left"
FROM history JOIN register(DATE '2199-12-31') USING (member) WHERE joined NOTNULL ORDER BY member
"""


def plants(ledger: Connection, member: str | None = None) -> pl.DataFrame:
    """Everyone who is, was or will be paid; or that member alone."""
    found = pl.DataFrame(ledger.sql(_PLANTS, params={"member": member}).to_arrow_table())
    return found.select(PLANTS.names()).cast(PLANTS)
