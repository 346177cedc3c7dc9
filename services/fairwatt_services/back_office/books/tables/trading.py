"""Offers and dispatch, as they were issued."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.storage import CurtailmentOrdered, DispatchIssued, OffersMade
from fairwatt_services.back_office.books.projection import Projection, insert_rows

SCHEMA = """
CREATE TABLE offers (
    period_start BIGINT, gate BIGINT, forecast_wh BIGINT, offer_wh BIGINT, storage_wh BIGINT,
    strategy VARCHAR, reason VARCHAR, offer VARCHAR
);
CREATE TABLE set_points (
    log_offset BIGINT, period_start BIGINT, offer_wh BIGINT, member VARCHAR,
    planned_wh BIGINT, low_wh BIGINT, high_wh BIGINT
);
CREATE TABLE curtailments (
    log_offset BIGINT, period_start BIGINT, member VARCHAR, stop BOOLEAN, day_ahead_per_mwh DOUBLE, limit_per_mwh DOUBLE
);
"""
VIEWS = """
CREATE OR REPLACE VIEW stops AS
FROM curtailments QUALIFY stop AND log_offset = max(log_offset) OVER (PARTITION BY period_start, member);
"""


def write_offers(connection: Connection, events: Sequence[tuple[int, OffersMade]]) -> None:
    """The column `offer` holds the whole of it, as JSON."""
    names = ("period_start", "forecast_wh", "offer_wh", "storage_wh", "strategy", "reason")
    rows = (
        {"gate": event.gate, "offer": offer.model_dump_json(), **{name: getattr(offer, name) for name in names}}
        for _, event in events
        for offer in event.offers
    )
    insert_rows(connection, "offers", rows)


def write_set_points(connection: Connection, events: Sequence[tuple[int, DispatchIssued]]) -> None:
    rows = (
        {"log_offset": offset, "period_start": event.period_start, "offer_wh": event.offer_wh, **vars(point)}
        for offset, event in events
        for point in event.set_points
    )
    insert_rows(connection, "set_points", rows)


def write_curtailments(connection: Connection, events: Sequence[tuple[int, CurtailmentOrdered]]) -> None:
    names = ("period_start", "stop", "day_ahead_per_mwh", "limit_per_mwh")
    rows = (
        {"log_offset": offset, "member": member, **{name: getattr(event, name) for name in names}}
        for offset, event in events
        for member in event.members
    )
    insert_rows(connection, "curtailments", rows)


PROJECTIONS = (
    Projection(CurtailmentOrdered, write_curtailments),
    Projection(OffersMade, write_offers),
    Projection(DispatchIssued, write_set_points),
)
