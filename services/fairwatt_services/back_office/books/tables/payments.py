"""The journal: what each revision of each period posted, to members and to the cooperative."""

from collections.abc import Sequence
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import BooksError
from fairwatt.events.payments import Amounts, PaymentsPosted, PeriodSummary
from fairwatt.rules.periods import format_instant
from fairwatt_services.back_office.books.projection import (
    MemberRows,
    Projection,
    insert_columns,
    insert_rows,
    nan_as_null,
)

SCHEMA = """
CREATE TABLE postings (
    log_offset BIGINT, period_start BIGINT, revision INTEGER, member VARCHAR, group_index INTEGER,
    capacity_wh DOUBLE, forecast_wh BIGINT, energy_wh BIGINT, flags TINYINT, crps_wh DOUBLE, score DOUBLE,
    weight_wh DOUBLE, history_count INTEGER, pit_percent TINYINT, pinball_wh DOUBLE, alone_micros BIGINT,
    energy_micros BIGINT, balancing_micros BIGINT, accuracy_micros BIGINT, storage_micros BIGINT,
    energy_fee_micros BIGINT DEFAULT 0, share_fee_micros BIGINT DEFAULT 0, storage_fee_micros BIGINT DEFAULT 0,
    trading_micros BIGINT DEFAULT 0,
    micros AS (
        energy_micros + balancing_micros + accuracy_micros + trading_micros + storage_micros
        + energy_fee_micros + share_fee_micros
    )
);
CREATE TABLE posted_chunks (
    period_start BIGINT, revision INTEGER, chunk INTEGER, chunks INTEGER, unbalanced_micros BIGINT
);
CREATE TABLE revisions (
    log_offset BIGINT, period_start BIGINT, revision INTEGER, settings_id VARCHAR,
    forecast_wh BIGINT, capacity_wh DOUBLE, offer_wh BIGINT, energy_wh BIGINT, crps_wh DOUBLE, score DOUBLE,
    mean_wh DOUBLE, spread_wh DOUBLE, producers_offer_wh BIGINT, producers_energy_wh BIGINT,
    producers_crps_wh DOUBLE, producers_score DOUBLE, producers_income_micros BIGINT,
    day_ahead_per_mwh DOUBLE, up_per_mwh DOUBLE, down_per_mwh DOUBLE,
    day_ahead_micros BIGINT, real_time_micros BIGINT, retained_micros BIGINT, made_at BIGINT DEFAULT 0
);
CREATE TABLE deliveries (
    period_start BIGINT, revision INTEGER, member VARCHAR,
    planned_wh BIGINT, delivered_wh BIGINT, stored_wh BIGINT, estimated BOOLEAN
);
"""
VIEWS = """
CREATE OR REPLACE VIEW net_periods AS
SELECT * REPLACE (
    sum(day_ahead_micros) OVER period AS day_ahead_micros,
    sum(real_time_micros) OVER period AS real_time_micros,
    sum(retained_micros) OVER period AS retained_micros
), sum(day_ahead_micros + real_time_micros) OVER period AS income_micros
FROM revisions WINDOW period AS (PARTITION BY period_start) QUALIFY revision = max(revision) OVER period;

CREATE OR REPLACE VIEW net_deliveries AS
SELECT * FROM deliveries QUALIFY revision = max(revision) OVER (PARTITION BY period_start);

-- Few payments are ever revised, so only those pay for being netted.
CREATE OR REPLACE VIEW net_postings AS
WITH revised AS (SELECT DISTINCT period_start FROM revisions WHERE revision > 1)
SELECT * FROM postings ANTI JOIN revised USING (period_start)
UNION ALL
SELECT * REPLACE (
    (sum(energy_micros) OVER payment)::BIGINT AS energy_micros,
    (sum(balancing_micros) OVER payment)::BIGINT AS balancing_micros,
    (sum(accuracy_micros) OVER payment)::BIGINT AS accuracy_micros,
    (sum(trading_micros) OVER payment)::BIGINT AS trading_micros,
    (sum(storage_micros) OVER payment)::BIGINT AS storage_micros,
    (sum(energy_fee_micros) OVER payment)::BIGINT AS energy_fee_micros,
    (sum(share_fee_micros) OVER payment)::BIGINT AS share_fee_micros,
    (sum(storage_fee_micros) OVER payment)::BIGINT AS storage_fee_micros,
    (sum(micros) OVER payment)::BIGINT AS micros
) FROM postings SEMI JOIN revised USING (period_start)
WINDOW payment AS (PARTITION BY period_start, member) QUALIFY revision = max(revision) OVER payment;
"""

_FACTS = ("forecast_wh", "energy_wh", "flags", "crps_wh", "weight_wh", "history_count", "pit_percent")
_OF_POSITION = ("forecast_wh", "capacity_wh", "offer_wh", "energy_wh", "producers_offer_wh", "producers_energy_wh")
_OF_SCORES = ("crps_wh", "score", "mean_wh", "spread_wh", "producers_crps_wh", "producers_score")

Posted = Sequence[tuple[int, PaymentsPosted]]


def write(connection: Connection, events: Posted) -> None:
    """A chunk that the ledger already has changes nothing, and books that do not balance are not written."""
    periods = sorted({event.period_start for _, event in events})
    rows = connection.execute("FROM posted_chunks WHERE period_start IN (SELECT unnest(?))", [periods]).fetchall()
    unbalanced: dict[tuple[int, int], dict[int, int]] = {}
    for period, revision, chunk, _, micros in rows:
        unbalanced.setdefault((period, revision), {})[chunk] = micros
    new = [(offset, event) for offset, event in events if _balance(event, unbalanced)]
    if not new:
        return
    insert_columns(connection, "postings", _postings(new))
    insert_rows(connection, "posted_chunks", (_chunk_row(event, unbalanced) for _, event in new))
    summaries = [(offset, event, event.summary) for offset, event in new if event.summary]
    insert_rows(connection, "revisions", (_revision_row(*summary) for summary in summaries))
    deliveries = (
        {"period_start": event.period_start, "revision": event.revision, **vars(delivery)}
        for _, event, summary in summaries
        for delivery in summary.scored.position.deliveries
    )
    insert_rows(connection, "deliveries", deliveries)


def _balance(event: PaymentsPosted, unbalanced: dict[tuple[int, int], dict[int, int]]) -> bool:
    """Whether the chunk is new. With a revision's last chunk, payments + retained must equal income."""
    chunks = unbalanced.setdefault((event.period_start, event.revision), {})
    if event.chunk in chunks:
        return False
    chunks[event.chunk] = event.amounts.total_micros()
    if takings := event.summary and event.summary.takings:
        chunks[event.chunk] += takings.retained_micros - takings.day_ahead_micros - takings.real_time_micros
    if len(chunks) == event.chunks and sum(chunks.values()) != 0:
        period = f"{format_instant(event.period_start)}, revision {event.revision}"
        raise BooksError(f"the books do not balance in {period}: they are {sum(chunks.values())} millionths out")
    return True


def _chunk_row(event: PaymentsPosted, unbalanced: dict[tuple[int, int], dict[int, int]]) -> dict[str, int]:
    return {
        "period_start": event.period_start,
        "revision": event.revision,
        "chunk": event.chunk,
        "chunks": event.chunks,
        "unbalanced_micros": unbalanced[event.period_start, event.revision][event.chunk],
    }


def _revision_row(offset: int, event: PaymentsPosted, summary: PeriodSummary) -> dict[str, Any]:
    scored, position = summary.scored, summary.scored.position
    return {
        "log_offset": offset,
        "period_start": event.period_start,
        "revision": event.revision,
        "made_at": event.made_at,
        "settings_id": summary.settings_id,
        "producers_income_micros": summary.producers_income_micros,
        **{name: getattr(position, name) for name in _OF_POSITION},
        **{name: getattr(scored, name) for name in _OF_SCORES},
        **vars(position.prices),
        **vars(summary.takings),
    }


def _postings(posted: Posted) -> dict[str, Any]:
    rows = MemberRows(posted)
    return {
        "log_offset": rows.offsets(),
        "member": rows.texts("members"),
        "group_index": rows.joined("group")["group"],
        **rows.repeated("period_start", "revision"),
        **rows.joined("capacity_wh", "score", "alone_micros", *(f"facts.{name}" for name in _FACTS)),
        **rows.joined(*(f"amounts.{name}" for name in Amounts.model_fields), absent=0),
        **nan_as_null(rows.joined("facts.pinball_wh")),
    }


PROJECTIONS = (Projection(PaymentsPosted, write),)
