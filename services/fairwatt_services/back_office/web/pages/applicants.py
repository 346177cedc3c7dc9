"""Judges an applicant on its past forecasts and readings. Nothing is stored."""

from functools import partial

import numpy as np
import polars as pl
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.files import Kind, read_table
from fairwatt.files.options import ReadOptions
from fairwatt.rules.applicants import Applicant, judge_applicant
from fairwatt.rules.inputs import MAX_CAPACITY_KW, forecast_is_possible, reading_is_possible, to_wh
from fairwatt_services.back_office.ledger.applicants import cooperative_series
from fairwatt_services.back_office.web.visit import Visit


def page(visit: Visit) -> Response:
    return visit.show("applicant", judgement=None)


def judge(visit: Visit) -> Response:
    capacity_kw, group = visit.form.number("capacity_kw"), visit.form.text("group") or "all"
    if not capacity_kw or not 0 < capacity_kw <= MAX_CAPACITY_KW:
        raise InputError(f"give the applicant's capacity, above 0 and up to {MAX_CAPACITY_KW:,.0f} kW")
    applicant, left_out = _applicant(visit, capacity_kw)
    first, last = int(applicant.period_start.min()), int(applicant.period_start.max())
    series = cooperative_series(visit.ledger, group=group, first_period=first, last_period=last)
    return visit.show("applicant", judgement=judge_applicant(applicant, series, visit.settings), left_out=left_out)


def _applicant(visit: Visit, capacity_kw: float) -> tuple[Applicant, int]:
    """Also counts the readings that a member would have had rejected. Such a forecast counts as zero."""
    readings = _series(visit, "readings").filter(~pl.col("estimated").fill_null(False)).drop_nulls("energy_kwh")
    forecasts = _series(visit, "forecasts")
    if forecasts["forecast_kwh"].null_count():
        raise InputError(f"{visit.form.file('forecasts').name}: give forecast_kwh in every row; quantiles are not used")
    rows = readings.join(forecasts, on="period_start", how="left").sort("period_start")
    forecast_wh, energy_wh = (to_wh(rows[name].fill_null(0).to_numpy()) for name in ("forecast_kwh", "energy_kwh"))
    capacity_wh = np.full(len(rows), capacity_kw * 1000 * visit.calendar.hours)
    kept = reading_is_possible(energy_wh=energy_wh, capacity_wh=capacity_wh)
    if not kept.any():
        raise InputError("no actual reading fits that capacity; check the capacity and the file's unit")
    applicant = Applicant(
        capacity_kw=capacity_kw,
        period_start=rows["period_start"].to_numpy()[kept],
        forecast_wh=(forecast_wh * forecast_is_possible(energy_wh=forecast_wh, capacity_wh=capacity_wh))[kept],
        energy_wh=np.maximum(energy_wh, 0)[kept],
    )
    return applicant, int((~kept).sum())


def _series(visit: Visit, kind: Kind) -> pl.DataFrame:
    """A period's last row counts. A file need not name the applicant."""
    upload, member = visit.form.file(kind), visit.form.text("member") or None
    read = partial(read_table, kind, upload.content, name=upload.name, settings=visit.settings)
    try:
        rows = read(options=ReadOptions(member=member)).rows
    except InputError as error:
        try:
            rows = read(options=ReadOptions(member=member or "applicant")).rows
        except InputError:
            raise error from None
    if rows["member"].n_unique() != 1:
        raise InputError(f"{upload.name}: this must hold the {kind} of one applicant")
    return rows.unique("period_start", keep="last", maintain_order=True)
