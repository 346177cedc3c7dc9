"""A day's offers in MW, as a file for the trader."""

import io
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.money.exports import csv_bytes
from fairwatt_services.back_office.books.queries import rows

OffersForm = Literal["csv", "xlsx"]
MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}

_OFFERS = """
SELECT period_start, gate, offer_wh, (offer ->> 'limited_wh')::BIGINT AS limited_wh,
    (offer ->> 'limit_per_mwh')::DOUBLE AS limit_per_mwh
FROM offers WHERE period_start >= $start AND period_start < $end ORDER BY 1
"""
_COLUMNS = {
    "day": pl.String(),
    "period": pl.Int64(),
    "start": pl.String(),
    "end": pl.String(),
    "start_utc": pl.String(),
    "offer_mw": pl.Decimal(38, 6),
}


class OffersFile(NamedTuple):
    name: str
    content: bytes


def offers_file(ledger: Connection, settings: Settings, day: date, form: OffersForm) -> OffersFile | None:
    """It has the periods whose gates have closed, and is None before the first. Its name counts those gates."""
    calendar, zone = Calendar.of(settings), ZoneInfo(settings.timezone)
    periods = calendar.periods_of(day)
    if not (offers := rows(ledger, _OFFERS, start=periods.start, end=periods.stop)):
        return None

    def mw(energy_wh: int) -> Decimal:
        return Decimal(energy_wh * (60 // calendar.period_minutes)).scaleb(-6)

    def row(start: int, offer_wh: int) -> tuple[object, ...]:
        ends = start, calendar.after(start)
        local = (datetime.fromtimestamp(at, zone).isoformat(timespec="minutes") for at in ends)
        return str(day), periods.index(start) + 1, *local, format_instant(start), mw(offer_wh)

    frame = pl.DataFrame([row(offer["period_start"], offer["offer_wh"]) for offer in offers], _COLUMNS, orient="row")
    if any(offer["limited_wh"] is not None for offer in offers):
        frame = frame.with_columns(
            limited_mw=pl.Series([mw(offer["limited_wh"] or 0) for offer in offers], dtype=_COLUMNS["offer_mw"]),
            limit_per_mwh=pl.Series([offer["limit_per_mwh"] for offer in offers], dtype=pl.Float64),
        )
    name = f"offers-{day}-{len({offer['gate'] for offer in offers})}.{form}"
    return OffersFile(name, csv_bytes(frame) if form == "csv" else _workbook(frame))


def _workbook(frame: pl.DataFrame) -> bytes:
    content = io.BytesIO()
    formats: dict[Any, str] = {name: "0.000000" for name in frame.columns if name.endswith("_mw")}
    numbers = frame.with_columns(pl.col(list(formats)).cast(pl.Float64))
    numbers.write_excel(content, "Offers", column_formats=formats, autofilter=False, autofit=True)
    return content.getvalue()
