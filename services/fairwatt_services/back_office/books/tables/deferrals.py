"""The settlements that could not be paid for want of a price, and the readings that they had."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.payments import PaymentsDeferred
from fairwatt_services.back_office.books.projection import MemberRows, Projection, insert_columns, insert_rows

SCHEMA = """
CREATE TABLE deferrals (log_offset BIGINT, period_start BIGINT, made_at BIGINT);
CREATE TABLE deferred_readings (
    log_offset BIGINT, period_start BIGINT, made_at BIGINT, member VARCHAR,
    capacity_wh DOUBLE, forecast_wh BIGINT, energy_wh BIGINT, flags TINYINT
);
CREATE TABLE deferred_deliveries (
    log_offset BIGINT, period_start BIGINT, member VARCHAR, delivered_wh BIGINT, estimated BOOLEAN
);
"""
VIEWS = """
-- Releases before rules version 2 logged nothing of a settlement that lacked a price.
CREATE OR REPLACE VIEW unrecorded_periods AS
SELECT period_start FROM parkings EXCEPT SELECT period_start FROM deferrals WHERE made_at = 0;
"""
COLUMNS = ("capacity_wh", "forecast_wh", "energy_wh", "flags")


def write(connection: Connection, deferred: Sequence[tuple[int, PaymentsDeferred]]) -> None:
    rows = MemberRows(deferred)
    readings = {
        "log_offset": rows.offsets(),
        "member": rows.texts("members"),
        **rows.repeated("period_start", "made_at"),
        **rows.joined(*COLUMNS),
    }
    firsts = [({"log_offset": offset, "period_start": e.period_start}, e) for offset, e in deferred if e.chunk == 0]
    deliveries = (
        place | delivery.model_dump(include={"member", "delivered_wh", "estimated"})
        for place, event in firsts
        for delivery in event.deliveries
    )
    insert_rows(connection, "deferrals", (place | {"made_at": event.made_at} for place, event in firsts))
    insert_columns(connection, "deferred_readings", readings)
    insert_rows(connection, "deferred_deliveries", deliveries)


PROJECTIONS = (Projection(PaymentsDeferred, write),)
