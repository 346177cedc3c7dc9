"""How complete the readings are, for each member on each day."""

from datetime import date
from typing import Any

COUNTS = ("periods", "actual", "marked_estimated", "missing", "unrecorded", "simulated_storage", "waiting_for_price")
SUMS = ", ".join(f"coalesce(sum({name}), 0)::BIGINT AS {name}" for name in (*COUNTS, "estimated_wh"))
IS_INCOMPLETE = "(actual < periods OR simulated_storage > 0 OR waiting_for_price > 0)"

# `periods` are those that have had a settlement, paid or not. A member that only stores is judged by its device.
MEMBER_DAYS = """(
WITH chosen AS (SELECT day, start, "end" FROM days WHERE day BETWEEN $first AND $last),
closed AS (
    SELECT day, period_start, period_start NOT IN (SELECT period_start FROM revisions) AS is_unpriced,
        period_start IN (FROM unrecorded_periods) AS is_unrecorded
    FROM (
        SELECT period_start FROM revisions UNION SELECT period_start FROM deferrals
        UNION SELECT period_start FROM parkings
    ) JOIN chosen ON period_start >= start AND period_start < "end"
),
by_day AS (
    SELECT day, count(*) AS periods, count(*) FILTER (is_unpriced) AS waiting_for_price,
        count(*) FILTER (is_unpriced AND is_unrecorded) AS unrecorded
    FROM closed GROUP BY day
),
terms AS (
    SELECT member, from_day, lead(from_day, 1, DATE '2200-01-01') OVER turns AS until_day,
        last_value(status IGNORE NULLS) OVER turns AS status,
        coalesce(last_value(capacity_kw IGNORE NULLS) OVER turns, 0) > 0 AS produces
    FROM member_changes WHERE $member IS NULL OR member = $member
    WINDOW turns AS (PARTITION BY member ORDER BY from_day, log_offset, place)
),
estimated AS (
    SELECT day, member, count(*) FILTER (kind = 'marked') AS marked, count(*) FILTER (kind = 'missing') AS unread,
        count(*) FILTER (kind = 'storage') AS simulated, sum(energy_wh) FILTER (kind <> 'storage') AS energy_wh
    FROM estimates JOIN closed USING (period_start) WHERE $member IS NULL OR member = $member GROUP BY day, member
)
SELECT day, member, periods, coalesce(marked, 0) AS marked_estimated, coalesce(unread, 0) AS missing, unrecorded,
    coalesce(simulated, 0) AS simulated_storage, waiting_for_price, coalesce(energy_wh, 0)::BIGINT AS estimated_wh,
    periods - unrecorded - greatest(marked_estimated + missing, if(produces, 0, simulated_storage)) AS actual
FROM by_day JOIN terms ON day >= from_day AND day < until_day LEFT JOIN estimated USING (day, member)
WHERE status IN ('active', 'probation')
)"""


def member_days(first: date = date.min, last: date = date.max, member: str | None = None) -> dict[str, Any]:
    """The parameters of MEMBER_DAYS. Both days are included."""
    return {"first": first, "last": last, "member": member}
