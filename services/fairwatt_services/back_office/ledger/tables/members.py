"""Each day's settings and roster, and every decision about members."""

import json
from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.members import DecisionRecorded, Device, RosterIssued
from fairwatt_services.back_office.ledger.projection import Projection, insert_rows

SCHEMA = """
CREATE TABLE days (day DATE, start BIGINT, "end" BIGINT, settings_id VARCHAR, roster VARCHAR);
CREATE TABLE decisions (
    log_offset BIGINT, from_day DATE, "at" BIGINT, "by" VARCHAR, reason VARCHAR, settings VARCHAR
);
CREATE TABLE member_changes (
    log_offset BIGINT, place INTEGER, from_day DATE, member VARCHAR, status VARCHAR, capacity_kw DOUBLE,
    "group" VARCHAR, name VARCHAR, iban VARCHAR, bic VARCHAR, device VARCHAR
);
"""


def write_days(connection: Connection, events: Sequence[tuple[int, RosterIssued]]) -> None:
    rows = (
        {
            "day": e.day,
            "start": e.start,
            "end": e.end,
            "settings_id": e.settings_id,
            "roster": e.model_dump_json(),
        }
        for _, e in events
    )
    insert_rows(connection, "days", rows)


def write_decisions(connection: Connection, events: Sequence[tuple[int, DecisionRecorded]]) -> None:
    decisions = (
        {
            "log_offset": offset,
            "from_day": event.from_day,
            "at": event.at,
            "by": event.by,
            "reason": event.reason,
            "settings": event.settings and event.settings.model_dump_json(),
        }
        for offset, event in events
    )
    changes = (
        {
            **vars(change),
            "log_offset": offset,
            "place": place,
            "from_day": event.from_day,
            "device": _json(change.device),
        }
        for offset, event in events
        for place, change in enumerate(event.changes)
    )
    insert_rows(connection, "decisions", decisions)
    insert_rows(connection, "member_changes", changes)


def _json(device: Device | str | None) -> str | None:
    return device.model_dump_json() if isinstance(device, Device) else device and json.dumps(device)


PROJECTIONS = (Projection(RosterIssued, write_days), Projection(DecisionRecorded, write_decisions))
