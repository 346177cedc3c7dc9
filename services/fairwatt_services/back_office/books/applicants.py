"""The cooperative's past, as `fairwatt.rules.applicants.judge_applicant` takes it."""

import json

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.applicants import CooperativeSeries
from fairwatt.rules.inputs import Flag

SERIES = f"""
WITH peers AS (
    SELECT period_start, sum(forecast_wh) AS f, sum(energy_wh) AS y, sum(capacity_wh) AS c, count(*) AS n
    FROM net_postings
    WHERE period_start BETWEEN $first AND $last AND group_index = $group
        AND capacity_wh > 0 AND flags & {Flag.ESTIMATED | Flag.CURTAILED:d} = 0
    GROUP BY 1
)
SELECT period_start, forecast_wh, producers_offer_wh AS offer_wh, producers_energy_wh AS energy_wh, capacity_wh,
    day_ahead_per_mwh AS spot, up_per_mwh AS up, down_per_mwh AS down,
    coalesce(f, 0)::DOUBLE AS group_forecast_wh, coalesce(y, 0)::DOUBLE AS group_energy_wh,
    coalesce(c, 0) AS group_capacity_wh, coalesce(n, 0) AS group_members
FROM net_periods LEFT JOIN peers USING (period_start) WHERE period_start BETWEEN $first AND $last ORDER BY 1
"""
RESIDUALS = """
SELECT coalesce(fsum(residual_wh), 0) FROM latest_ranking WHERE member IN (
    SELECT member FROM postings WHERE group_index = ? AND period_start = (
        SELECT max(start) FROM days WHERE day = (SELECT max(day) FROM latest_ranking)
    )
)
"""


def cooperative_series(ledger: Connection, *, group: str, first_period: int, last_period: int) -> CooperativeSeries:
    """The settled periods from the first to the last, net of corrections. The group may be a new one."""
    roster = ledger.execute("SELECT roster FROM days ORDER BY day DESC LIMIT 1").fetchall()
    groups = json.loads(roster[0][0])["groups"] if roster else []
    index = groups.index(group) if group in groups else -1
    frame = ledger.sql(SERIES, params={"first": first_period, "last": last_period, "group": index}).pl()
    return CooperativeSeries(
        period_start=frame["period_start"].to_numpy(),
        group_residual_wh=ledger.execute(RESIDUALS, [index]).fetchall()[0][0],
        **{column.name: column.to_numpy().astype(np.float64) for column in frame.drop("period_start")},
    )
