"""Rejections, receipts, and what is waiting and why."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.feedback import AlertRaised, InputsRejected, PeriodParked
from fairwatt_services.back_office.ledger.projection import Projection, insert_rows

SCHEMA = """
CREATE TABLE rejections (
    log_offset BIGINT, kind VARCHAR, source VARCHAR, period_start BIGINT,
    line BIGINT, member VARCHAR, reason VARCHAR
);
CREATE TABLE parkings (log_offset BIGINT, period_start BIGINT, missing VARCHAR);
CREATE TABLE alerts (log_offset BIGINT, service VARCHAR, period_start BIGINT, message VARCHAR);

CREATE VIEW parked_periods AS
SELECT period_start, arg_max(missing, log_offset) AS missing
FROM parkings ANTI JOIN revisions USING (period_start) GROUP BY period_start;
"""


def write_rejections(connection: Connection, events: Sequence[tuple[int, InputsRejected]]) -> None:
    rows = (
        {
            "log_offset": offset,
            "kind": e.kind,
            "source": e.source,
            "period_start": e.period_start,
            **vars(rejection),
        }
        for offset, e in events
        for rejection in e.rejections
    )
    insert_rows(connection, "rejections", rows)


def write_parkings(connection: Connection, events: Sequence[tuple[int, PeriodParked]]) -> None:
    rows = ({"log_offset": o, "period_start": e.period_start, "missing": ", ".join(e.missing)} for o, e in events)
    insert_rows(connection, "parkings", rows)


def write_alerts(connection: Connection, events: Sequence[tuple[int, AlertRaised]]) -> None:
    rows = ({"log_offset": o, **e.model_dump(exclude={"type", "version"})} for o, e in events)
    insert_rows(connection, "alerts", rows)


PROJECTIONS = (
    Projection(InputsRejected, write_rejections),
    Projection(PeriodParked, write_parkings),
    Projection(AlertRaised, write_alerts),
)
