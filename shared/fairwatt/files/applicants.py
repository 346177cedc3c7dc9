"""Builds an applicant's history from its rows of forecasts and readings."""

import numpy as np
import polars as pl

from fairwatt.files.sending import quantile_levels
from fairwatt.rules.applicants import Applicant
from fairwatt.rules.arrays import Floats
from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.inputs import forecast_is_possible, reading_is_possible, to_wh
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings


def applicant_of(
    forecasts: pl.DataFrame, readings: pl.DataFrame, *, capacity_kw: float, settings: Settings
) -> tuple[Applicant, int]:
    """Returns the applicant's history, and the number of rows that were used.

    For each period these are the last reading, if it is an actual one, and the last forecast before the gate.
    """
    calendar = Calendar.of(settings)
    capacity_wh = np.array(capacity_kw * 1000 * calendar.hours)
    readings = readings.filter(pl.col("stored_kwh").is_null(), pl.col("energy_kwh").is_finite())
    readings = readings.with_columns(energy_wh=to_wh(readings["energy_kwh"].to_numpy()))
    readings = readings.filter(reading_is_possible(energy_wh=readings["energy_wh"].to_numpy(), capacity_wh=capacity_wh))
    readings = _last(readings, "received_at").filter(~pl.col("estimated").fill_null(False))
    forecasts = _last(_accepted(forecasts, calendar, capacity_wh), "issued_at").select("period_start", "forecast_wh")
    both = readings.join(forecasts, on="period_start", how="left", maintain_order="left")
    applicant = Applicant(
        capacity_kw=capacity_kw,
        period_start=both["period_start"].to_numpy(),
        forecast_wh=both["forecast_wh"].fill_null(0).to_numpy(),
        energy_wh=np.maximum(both["energy_wh"].to_numpy(), 0),
    )
    return applicant, len(both) + both["forecast_wh"].count()


def _last(rows: pl.DataFrame, time: str) -> pl.DataFrame:
    return rows.sort("period_start", time, "line").unique("period_start", keep="last", maintain_order=True)


def _accepted(rows: pl.DataFrame, calendar: Calendar, capacity_wh: Floats) -> pl.DataFrame:
    gates = pl.Series([calendar.gate_of(period) for period in rows["period_start"]], dtype=pl.Int64)
    rows = rows.filter((rows["issued_at"] <= gates).fill_null(True))
    names = quantile_levels(rows)
    levels = np.array(list(names.values()))
    values_kwh = rows.select("forecast_kwh", *names).to_numpy().astype(np.float64)
    is_given, values_wh = ~np.isnan(values_kwh), to_wh(np.nan_to_num(values_kwh))
    for row in np.flatnonzero(~is_given[:, 0] & is_given.any(axis=1)):
        quantiles_wh = values_wh[row, 1:][is_given[row, 1:]].astype(np.float64)
        values_wh[row, 0] = round(Quantiles(levels[is_given[row, 1:]], quantiles_wh[None], capacity_wh).mean().item())
    is_possible = forecast_is_possible(energy_wh=values_wh, capacity_wh=capacity_wh).all(axis=1)
    return rows.with_columns(forecast_wh=values_wh[:, 0]).filter(np.asarray(is_possible & is_given.any(axis=1)))
