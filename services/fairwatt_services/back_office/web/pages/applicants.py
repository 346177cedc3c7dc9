"""Judges an applicant on its past forecasts and readings. Nothing is stored."""

from functools import partial

import polars as pl
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.files import Kind, read_table
from fairwatt.files.applicants import applicant_of
from fairwatt.files.options import ReadOptions
from fairwatt.rules.applicants import judge_applicant
from fairwatt.rules.inputs import MAX_CAPACITY_KW
from fairwatt_services.back_office.books.applicants import cooperative_series
from fairwatt_services.back_office.office.sizes import MAX_ITEMS
from fairwatt_services.back_office.web.page_request import PageRequest


def page(request: PageRequest) -> Response:
    return request.show("applicant", judgement=None)


def judge(request: PageRequest) -> Response:
    capacity_kw = request.form.number("capacity_kw")
    group = request.form.text("group") or "all"
    if not capacity_kw or not 0 < capacity_kw <= MAX_CAPACITY_KW:
        raise InputError(f"give the applicant's capacity, above 0 and up to {MAX_CAPACITY_KW:,.0f} kW")
    readings, forecasts = _series(request, "readings"), _series(request, "forecasts")
    applicant, used = applicant_of(forecasts, readings, capacity_kw=capacity_kw, settings=request.settings)
    if not len(applicant.period_start):
        raise InputError("no actual reading fits that capacity; check the capacity and the file's unit")
    first, last = int(applicant.period_start.min()), int(applicant.period_start.max())
    series = cooperative_series(request.ledger, group=group, first_period=first, last_period=last)
    judgement = judge_applicant(applicant, series, request.settings)
    return request.show("applicant", judgement=judgement, unused=len(forecasts) + len(readings) - used)


def _series(request: PageRequest, kind: Kind) -> pl.DataFrame:
    """A file need not name the applicant."""
    upload = request.form.file(kind)
    member = request.form.text("member") or None
    read = partial(read_table, kind, upload.content, name=upload.name, settings=request.settings)
    try:
        rows = read(options=ReadOptions(member=member, max_rows=MAX_ITEMS)).rows
    except InputError as error:
        try:
            rows = read(options=ReadOptions(member=member or "applicant", max_rows=MAX_ITEMS)).rows
        except InputError:
            raise error from None
    if rows["member"].n_unique() != 1:
        raise InputError(f"{upload.name}: this must hold the {kind} of one applicant")
    return rows
