"""Rejections, alerts, what is waiting and why, and the forecasts that were sent as distributions."""

import json
from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.closed import DistributionsClosed
from fairwatt.events.feedback import AlertRaised, ForecastsCounted, InputsRejected, PeriodParked
from fairwatt_services.back_office.books.projection import MemberRows, Projection, insert_columns, insert_rows, row_of

SCHEMA = """
CREATE TABLE rejections (
    log_offset BIGINT, kind VARCHAR, source VARCHAR, period_start BIGINT,
    line BIGINT, member VARCHAR, reason VARCHAR
);
CREATE TABLE parkings (log_offset BIGINT, period_start BIGINT, missing VARCHAR);
CREATE TABLE alerts (log_offset BIGINT, service VARCHAR, period_start BIGINT, message VARCHAR);
CREATE TABLE forecast_counts (period_start BIGINT, expected INTEGER, received INTEGER, missing VARCHAR[]);
CREATE TABLE distributions (period_start BIGINT, member VARCHAR, form VARCHAR, levels VARCHAR, "values" DOUBLE[]);
"""
VIEWS = """
CREATE OR REPLACE VIEW parked_periods AS
SELECT period_start, arg_max(missing, log_offset) AS missing
FROM parkings ANTI JOIN revisions USING (period_start) GROUP BY period_start;
"""


def write_rejections(connection: Connection, events: Sequence[tuple[int, InputsRejected]]) -> None:
    rows = (
        {"log_offset": offset, "kind": e.kind, "source": e.source, "period_start": e.period_start, **vars(rejection)}
        for offset, e in events
        for rejection in e.rejections
    )
    insert_rows(connection, "rejections", rows)


def write_parkings(connection: Connection, events: Sequence[tuple[int, PeriodParked]]) -> None:
    rows = ({"log_offset": o, "period_start": e.period_start, "missing": ", ".join(e.missing)} for o, e in events)
    insert_rows(connection, "parkings", rows)


def write_alerts(connection: Connection, events: Sequence[tuple[int, AlertRaised]]) -> None:
    insert_rows(connection, "alerts", (row_of(*each) for each in events))


def write_counts(connection: Connection, events: Sequence[tuple[int, ForecastsCounted]]) -> None:
    """Only a period's latest count is kept."""
    latest = {event.period_start: event for _, event in events}
    names = ("period_start", "expected", "received", "missing")
    connection.execute("DELETE FROM forecast_counts WHERE period_start IN (SELECT unnest(?))", [list(latest)])
    insert_rows(connection, "forecast_counts", ({name: getattr(e, name) for name in names} for e in latest.values()))


def write_distributions(connection: Connection, events: Sequence[tuple[int, DistributionsClosed]]) -> None:
    """A row a forecast. Its levels are JSON, which takes no room when many rows have the same."""
    rows = MemberRows(events)
    columns = {
        "member": rows.texts("members"),
        "levels": rows.repeat([json.dumps(event.levels) for _, event in events]),
        "values": rows.lists("values"),
        **rows.repeated("period_start", "form"),
    }
    insert_columns(connection, "distributions", columns)


PROJECTIONS = (
    Projection(ForecastsCounted, write_counts),
    Projection(DistributionsClosed, write_distributions),
    Projection(InputsRejected, write_rejections),
    Projection(PeriodParked, write_parkings),
    Projection(AlertRaised, write_alerts),
)
