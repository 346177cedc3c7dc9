"""The result tables of a replay, as CSV files or as frames. They are read from its ledger, net of all revisions."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection
from polars import selectors

from fairwatt.files import instant_text, write_csv
from fairwatt.rules.inputs import Flag
from fairwatt_app.frames import MONEY, utc_instants
from fairwatt_services.back_office.books.money.terms import recorded_settings

ROWS_PER_WRITE = 200_000

UNITS = """
CREATE OR REPLACE TEMP MACRO kwh(wh) AS wh::DECIMAL(18, 0) * 0.001;
CREATE OR REPLACE TEMP MACRO fine_kwh(wh) AS round(wh / 1000, 6);
CREATE OR REPLACE TEMP MACRO money(micros) AS micros::DECIMAL(30, 0) * 0.000001;
"""
PAYMENTS = """
SELECT member, period_start, kwh(energy_wh + coalesce(delivered_wh, 0)) AS energy_kwh,
    fine_kwh(crps_wh) AS crps_kwh, round(score, 9) AS score, money(micros) AS amount,
    kwh(forecast_wh) AS forecast_kwh, money(energy_micros) AS energy_amount,
    money(balancing_micros) AS balancing_amount, money(accuracy_micros) AS accuracy_amount,
    money(storage_micros) AS storage_amount, money(alone_micros) AS alone_amount,
    fine_kwh(pinball_wh) AS pinball_kwh, net_postings.revision, flags {optional}
FROM net_postings LEFT JOIN net_deliveries USING (period_start, member)
WHERE period_start BETWEEN ? AND ? ORDER BY period_start, member
"""
FEES = ", money(energy_fee_micros) AS energy_fee_amount, money(share_fee_micros) AS share_fee_amount"
TRADING = ", money(trading_micros) AS trading_amount"
PERIODS = """
SELECT period_start, kwh(p.forecast_wh) AS forecast_kwh, kwh(p.offer_wh) AS offer_kwh,
    kwh(energy_wh) AS energy_kwh, fine_kwh(crps_wh) AS crps_kwh, money(income_micros) AS income,
    money(retained_micros) AS retained, money(day_ahead_micros) AS day_ahead_income,
    money(real_time_micros) AS real_time_income, round(score, 9) AS score, revision,
    settings_id AS settings, strategy AS offer_strategy, reason AS offer_reason
FROM net_periods p LEFT JOIN offers USING (period_start) ORDER BY period_start
"""
DISPATCH = """
SELECT member, period_start, kwh(planned_wh) AS planned_kwh, kwh(delivered_wh) AS delivered_kwh,
    kwh(stored_wh) AS stored_kwh, estimated AS simulated
FROM net_deliveries ORDER BY period_start, member
"""
RANKING = """
SELECT member, rank, round(rho, 6) AS rho, fine_kwh(residual_wh) AS residual_kwh,
    round(marginal_micros / 1e6, 6) AS marginal, round(rank_score_micros / 1e6, 6) AS rank_score,
    round(rank_score_micros_per_kw / 1e6, 6) AS rank_score_per_kw, round(skill, 6) AS skill
FROM latest_ranking ORDER BY rank, member
"""
REJECTIONS = """
SELECT source AS file, line, member, period_start, reason FROM rejections
ORDER BY period_start, member, file, line, reason
"""
FLAG_NAMES = {bits: " ".join(str(flag.name).lower() for flag in Flag(bits)) or None for bits in range(2 ** len(Flag))}


def write_outputs(ledger: Connection, out: Path) -> None:
    for name, parts in _tables(ledger):
        _write(parts, out / f"{name}.csv")


def read_outputs(ledger: Connection) -> dict[str, pl.DataFrame]:
    """The same tables in memory, with exact amounts, energy as floats and times in UTC."""
    return {name: pl.concat(map(_typed, parts)) for name, parts in _tables(ledger)}


def _tables(ledger: Connection) -> Iterator[tuple[str, Iterable[pl.DataFrame]]]:
    ledger.execute(UNITS)
    yield "payments", _payments(ledger)
    for name, query in {"periods": PERIODS, "dispatch": DISPATCH, "ranking": RANKING, "rejections": REJECTIONS}.items():
        yield name, _batches(ledger, query)


def _batches(ledger: Connection, query: str) -> Iterator[pl.DataFrame]:
    """The first is empty, so that a result without rows still has its columns."""
    reader = ledger.sql(query).to_arrow_reader(ROWS_PER_WRITE)
    yield pl.DataFrame(pa.Table.from_batches([], reader.schema))
    yield from map(pl.DataFrame, reader)


def _typed(frame: pl.DataFrame) -> pl.DataFrame:
    frame = frame.with_columns(selectors.ends_with("_kwh").cast(pl.Float64), selectors.integer().cast(pl.Int64))
    times = utc_instants(selectors.by_name("period_start", require_all=False).as_expr())
    return frame.with_columns(times, selectors.decimal().cast(MONEY))


def _payments(ledger: Connection) -> Iterator[pl.DataFrame]:
    """Yields a few periods at a time, so that memory does not grow with the ledger."""
    counts = "SELECT period_start, sum(count(*)) OVER (ORDER BY period_start) AS rows FROM postings GROUP BY 1"
    stretches = f"SELECT min(period_start), max(period_start) FROM ({counts}) GROUP BY rows // ? ORDER BY 1"
    settings = recorded_settings(ledger)
    query = PAYMENTS.format(
        optional=FEES * settings.fees.are_charged_by_period + TRADING * (settings.sharing.rule == "netting")
    )
    for stretch in ledger.execute(stretches, [ROWS_PER_WRITE]).fetchall() or [(0, 0)]:
        frame = ledger.sql(query, params=stretch).pl()
        yield frame.with_columns(pl.col("flags").replace_strict(FLAG_NAMES, return_dtype=pl.String))


def _write(frames: Iterable[pl.DataFrame], path: Path) -> None:
    with path.open("wb") as file:
        for number, frame in enumerate(frames):
            times = [instant_text(pl.col("period_start"))] if "period_start" in frame.columns else []
            write_csv(frame.with_columns(times), file, header=number == 0)
