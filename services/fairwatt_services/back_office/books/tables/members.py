"""Each day's settings and roster, and every decision about members."""

import json
from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.members import DecisionRecorded, Device, MemberChange, RosterIssued
from fairwatt.settings import Settings
from fairwatt.settings.bank import account_kind, bic_problem, compact
from fairwatt_services.back_office.books.projection import Projection, insert_rows, rewrite_json
from fairwatt_services.back_office.books.tables import owners

SCHEMA = """
CREATE TABLE days (
    day DATE, start BIGINT, "end" BIGINT, settings_id VARCHAR, roster VARCHAR, log_offset BIGINT,
    rules_version INTEGER DEFAULT 1
);
CREATE TABLE decisions (
    log_offset BIGINT, from_day DATE, "at" BIGINT, "by" VARCHAR, reason VARCHAR, settings VARCHAR, rules_version INTEGER
);
CREATE TABLE member_changes (
    log_offset BIGINT, place INTEGER, from_day DATE, member VARCHAR, status VARCHAR, capacity_kw DOUBLE,
    "group" VARCHAR, name VARCHAR, iban VARCHAR, bic VARCHAR, device VARCHAR, account_kind VARCHAR,
    meter_id VARCHAR,
    owner VARCHAR, account_holder VARCHAR, legal_name VARCHAR, email VARCHAR,
    street VARCHAR, postcode VARCHAR, city VARCHAR, country VARCHAR,
    vat_treatment VARCHAR, vat_number VARCHAR, tax_number VARCHAR, site VARCHAR, can_curtail BOOLEAN
);
"""
VIEWS = f"""{owners.VIEWS}
-- Everyone in the register, as on a day. Someone whose first day is still to come has the terms of that day.
CREATE OR REPLACE MACRO register(on_day) AS TABLE
WITH changes AS (
    SELECT *, ((from_day - DATE '1970-01-01')::HUGEINT << 64) + log_offset * 1024 + place AS turn,
        min(from_day) OVER (PARTITION BY member) AS first_day
    FROM member_changes
)
SELECT * FROM (
    SELECT member, min(first_day) AS first_day, coalesce(arg_max(status, turn), 'applied') AS status,
        coalesce(arg_max(capacity_kw, turn), 0) AS capacity_kw, arg_max("group", turn) AS "group",
        nullif(arg_max(device, turn), '"none"') AS device, coalesce(arg_max(can_curtail, turn), false) AS can_curtail
    FROM changes WHERE from_day <= greatest(on_day, first_day) GROUP BY member
) JOIN accounts(1::BIGINT << 52) USING (member);
"""


def write_days(connection: Connection, events: Sequence[tuple[int, RosterIssued]]) -> None:
    rows = (
        {
            "day": e.day,
            "start": e.start,
            "end": e.end,
            "settings_id": e.settings_id,
            "rules_version": e.rules_version,
            "roster": e.model_dump_json(),
            "log_offset": offset,
        }
        for offset, e in events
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
            "rules_version": event.rules_version,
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
            "site": change.site and change.site.model_dump_json(),
            **_bank_details(change),
        }
        for offset, event in events
        for place, change in enumerate(event.changes)
    )
    insert_rows(connection, "decisions", decisions)
    insert_rows(connection, "member_changes", changes)


def refresh(connection: Connection) -> None:
    rewrite_json(connection, "days", "roster", RosterIssued.model_validate_json)
    rewrite_json(connection, "decisions", "settings", Settings.model_validate_json)


def _bank_details(change: MemberChange) -> dict[str, str | None]:
    """Empty text removes a detail. A transfer needs no BIC, so a wrong one, or an old account's, is dropped."""
    kind = None if change.iban is None else account_kind(change.iban)
    iban = change.iban and (compact(change.iban) if kind == "iban" else change.iban.strip())
    bic = change.bic and ("" if bic_problem(change.bic) else compact(change.bic))
    return {"iban": iban, "bic": "" if bic is None and iban is not None else bic, "account_kind": kind}


def _json(device: Device | str | None) -> str | None:
    return device.model_dump_json() if isinstance(device, Device) else device and json.dumps(device)


PROJECTIONS = (Projection(RosterIssued, write_days), Projection(DecisionRecorded, write_decisions))
