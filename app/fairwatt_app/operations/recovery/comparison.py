"""Finds the first difference between a ledger and its recalculation, which is attached as `again`."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import format_instant
from fairwatt_services.back_office.books.queries import Row, rows

ROWS_PER_QUERY = 2_000_000


class Compared(NamedTuple):
    """Scores are floating-point and pay nothing in themselves, so only what is exact is compared."""

    table: str
    what: str
    keys: str
    values: str


COMPARED = (
    Compared(
        "postings",
        "the payment to '{member}'",
        "period_start, revision, member",
        "forecast_wh, energy_wh, flags, energy_micros, balancing_micros, accuracy_micros, storage_micros, "
        "trading_micros, energy_fee_micros, share_fee_micros, storage_fee_micros",
    ),
    Compared(
        "revisions",
        "the cooperative's income",
        "period_start, revision",
        "settings_id, forecast_wh, offer_wh, energy_wh, day_ahead_per_mwh, up_per_mwh, down_per_mwh, "
        "day_ahead_micros, real_time_micros, retained_micros",
    ),
    Compared(
        "deliveries",
        "the storage of '{member}'",
        "period_start, revision, member",
        "planned_wh, delivered_wh, stored_wh, estimated",
    ),
)

_STRETCHES = """
SELECT min(period_start) AS low, max(period_start) AS high FROM (
    SELECT period_start, sum(count(*)) OVER (ORDER BY period_start) AS rows
    FROM (SELECT period_start FROM again.postings UNION ALL SELECT period_start FROM postings
        UNION ALL SELECT period_start FROM revisions UNION ALL SELECT period_start FROM deliveries) GROUP BY 1
) GROUP BY rows // $rows ORDER BY 1
"""
_SIDE = """
SELECT {keys}, {values} FROM {source} ANTI JOIN under_way USING (period_start, revision)
WHERE period_start BETWEEN $low AND $high
"""


def first_wrong_payment(books: Connection) -> str | None:
    """Describes the earliest difference, if any. The revisions in the table `under_way` are left out."""
    for stretch in rows(books, _STRETCHES, rows=ROWS_PER_QUERY):
        found = [difference for compared in COMPARED for difference in _first(books, compared, stretch)]
        if found:
            return min(found, key=lambda difference: difference[0])[1]
    return None


def _first(books: Connection, compared: Compared, stretch: Row) -> Iterator[tuple[tuple[int, int], str]]:
    ours, again = (_SIDE.format(source=f"{side}{compared.table}", **compared._asdict()) for side in ("", "again."))
    odd = f"(({ours}) EXCEPT ALL ({again})) UNION ALL (({again}) EXCEPT ALL ({ours}))"
    for key in rows(books, f"SELECT {compared.keys} FROM ({odd}) ORDER BY ALL LIMIT 1", **stretch):
        where = " AND ".join(f"{name} IS NOT DISTINCT FROM ${name}" for name in key)
        found, expected = (rows(books, f"FROM ({side}) WHERE {where}", **key, **stretch) for side in (ours, again))
        subject = f"{compared.what.format(**key)} for {format_instant(key['period_start'])}, revision {key['revision']}"
        yield (key["period_start"], key["revision"]), f"{subject}, {_how(found, expected)}"


def _how(found: list[Row], expected: list[Row]) -> str:
    if not found:
        return "is missing from the ledger"
    if not expected:
        return "is in the ledger, but no input gives rise to it"
    if len(found) > 1:
        return f"is in the ledger {len(found)} times"
    name = next(name for name, value in found[0].items() if value != expected[0][name])
    label = name.replace("_micros", " amount")
    return f"has {label} {_text(name, found[0])} in the ledger, but the inputs give {_text(name, expected[0])}"


def _text(name: str, row: Row) -> Any:
    return f"{Decimal(row[name]).scaleb(-6):f}" if name.endswith("_micros") and row[name] is not None else row[name]
