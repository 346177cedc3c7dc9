"""What is still estimated: a row for each reading or storage flow whose latest settlement was not actual.

The kind is `missing` for a reading that never came, `marked` for one that its sender called an estimate, and `storage`
for a device's flow. `micros` is what has been posted for it after fees, or null while its period waits for a price.
"""

from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.payments import PaymentsDeferred, PaymentsPosted
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import is_actual
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.money.terms import LOG_END
from fairwatt_services.back_office.books.projection import Projection

Settlement = PaymentsPosted | PaymentsDeferred

SCHEMA = "CREATE TABLE estimates (period_start BIGINT, member VARCHAR, kind VARCHAR, energy_wh BIGINT, micros BIGINT);"

_OF_READINGS = f"""
SELECT period_start, member, if(flags & {Flag.NO_READING:d} > 0, 'missing', 'marked') AS kind, energy_wh,
    production_micros AS micros
FROM {{}} WHERE flags & {Flag.ESTIMATED:d} > 0
"""
# The table's rows for some pairs of period and member, worked out from the log before an offset.
_WORKED_OUT = f"""
WITH pairs AS MATERIALIZED ({{pairs}}),
readings AS (
    SELECT period_start, member, arg_max(flags, log_offset) AS flags, arg_max(energy_wh, log_offset) AS energy_wh,
        sum(production_micros)::BIGINT AS production_micros, sum(storage_micros)::BIGINT AS storage_micros
    FROM settled_readings SEMI JOIN pairs USING (period_start, member) WHERE log_offset < {{before}} GROUP BY ALL
),
flows AS (
    SELECT period_start, member, abs(arg_max(delivered_wh, log_offset)) AS flow_wh
    FROM settled_flows SEMI JOIN pairs USING (period_start, member) WHERE log_offset < {{before}}
    GROUP BY ALL HAVING arg_max(estimated, log_offset)
)
{_OF_READINGS.format("readings")}
UNION ALL
SELECT period_start, member, 'storage', flow_wh, storage_micros
FROM flows LEFT JOIN readings USING (period_start, member)
"""
VIEWS = f"""
-- Every settlement, paid or deferred. Deferrals count only if the log has the first, which lists every member.
CREATE OR REPLACE VIEW settled_readings AS
SELECT log_offset, period_start, member, flags, energy_wh,
    micros - storage_micros - storage_fee_micros AS production_micros,
    storage_micros + storage_fee_micros AS storage_micros
FROM postings
UNION ALL
SELECT log_offset, period_start, member, flags, energy_wh, NULL, NULL
FROM deferred_readings SEMI JOIN (FROM deferrals WHERE made_at = 0) USING (period_start);

CREATE OR REPLACE VIEW settled_flows AS
SELECT log_offset, period_start, member, delivered_wh, estimated
FROM deliveries JOIN revisions USING (period_start, revision)
UNION ALL
FROM deferred_deliveries SEMI JOIN (FROM deferrals WHERE made_at = 0) USING (period_start);

CREATE OR REPLACE MACRO settled_since(first_offset) AS TABLE
SELECT period_start, member, flags & {Flag.ESTIMATED:d} > 0 AS estimated
FROM settled_readings WHERE log_offset >= first_offset
UNION ALL SELECT period_start, member, estimated FROM settled_flows WHERE log_offset >= first_offset;

-- The table as it stood at a place in the log. It is quick for a recent place, such as one in the batch being written.
CREATE OR REPLACE MACRO estimates_before(before_offset) AS TABLE
FROM estimates ANTI JOIN settled_since(before_offset) USING (period_start, member)
UNION ALL ({_WORKED_OUT.format(pairs="FROM settled_since(before_offset)", before="before_offset")});
"""
# These take a condition that picks some of a batch's periods, by which DuckDB skips the rest of each table.
_FORGET = """
DELETE FROM estimates USING (SELECT period_start AS period, member AS settled FROM settled_since($offset) WHERE {0})
WHERE period_start = period AND member = settled AND {0}
"""
# An owner of storage has a reading and a flow, and either may still be estimated after the other has changed.
_CHANGED = """
FROM settled_since($offset) WHERE {} AND (estimated OR member IN (SELECT member FROM settled_flows WHERE estimated))
"""
_ADD_FIRST = f"INSERT INTO estimates {_OF_READINGS.format('settled_readings')} AND log_offset >= $offset AND {{}}"
_DEFERRED_OR_SIMULATED = """
SELECT DISTINCT period_start
FROM (SELECT period_start FROM deferrals UNION ALL SELECT period_start FROM deliveries WHERE estimated) WHERE {}
"""
_WITHIN = "FROM settled_since(0) WHERE estimated AND period_start BETWEEN $first AND $last"
_SIZES = "SELECT period_start, count(*) FROM settled_readings GROUP BY 1 ORDER BY 1"


def write(connection: Connection, events: Sequence[tuple[int, Settlement]]) -> None:
    """The postings and deferrals of these events are already written.

    A first payment's rows follow from its own postings, unless its period was deferred or has a simulated flow. Such a
    flow comes with chunk 0, which may have been in an earlier batch than its pay.
    """
    offset, periods = events[0][0], {event.period_start for _, event in events}
    unusual = {period for (period,) in connection.execute(_DEFERRED_OR_SIMULATED.format(_among(periods))).fetchall()}
    revised = {event.period_start for _, event in events if _is_revision(event)} | unusual
    estimated = {event.period_start for _, event in events if _has_estimates(event)}
    if revised:
        connection.execute(_FORGET.format(_among(revised)), {"offset": offset})
    if again := unusual | (revised & estimated):
        _insert(connection, _CHANGED.format(_among(again)), offset=offset)
    if first := estimated - revised:
        connection.execute(_ADD_FIRST.format(_among(first)), {"offset": offset})


def _among(periods: set[int]) -> str:
    listed = ", ".join(f"{period:d}" for period in sorted(periods))
    return f"period_start BETWEEN {min(periods):d} AND {max(periods):d} AND period_start IN ({listed})"


def refresh(connection: Connection) -> None:
    connection.execute("DELETE FROM estimates")
    for periods in slices(connection.execute(_SIZES).fetchall(), lambda _: None):
        _insert(connection, _WITHIN, first=periods[0], last=periods[-1])


def _insert(connection: Connection, pairs: str, **parameters: int) -> None:
    connection.execute(f"INSERT INTO estimates {_WORKED_OUT.format(pairs=pairs, before=LOG_END)}", parameters)


def _is_revision(event: Settlement) -> bool:
    return event.made_at > 0 or (isinstance(event, PaymentsPosted) and event.revision > 1)


def _has_estimates(event: Settlement) -> bool:
    flags = event.flags if isinstance(event, PaymentsDeferred) else event.facts.flags
    return bool(np.count_nonzero(flags)) and not is_actual(flags).all()


PROJECTIONS = (Projection(PaymentsPosted, write), Projection(PaymentsDeferred, write))
