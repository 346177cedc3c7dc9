"""Readings and prices by form, and what became of any submission."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.inputs import PricesSent, ReadingSent
from fairwatt.files.table import PRICES
from fairwatt.reporting.formats import brief
from fairwatt.rules.periods import format_instant
from fairwatt_services.back_office.office.outcomes import outcome
from fairwatt_services.back_office.web.page_request import ROWS_PER_PAGE, NotFoundError, Paged, PageRequest
from fairwatt_services.back_office.web.sending import send_one, valid

TAKEN = "Accepted. If the period is already settled, a revision will shortly pay the difference."

_REVISIONS = """
SELECT period_start, revision, day_ahead_micros + real_time_micros AS income_micros,
    energy_wh - lag(energy_wh) OVER period AS energy_wh,
    (day_ahead_per_mwh, up_per_mwh, down_per_mwh) IS DISTINCT FROM
        lag((day_ahead_per_mwh, up_per_mwh, down_per_mwh)) OVER period AS repriced
FROM revisions WHERE period_start IN (SELECT period_start FROM revisions WHERE revision > 1)
WINDOW period AS (PARTITION BY period_start ORDER BY revision) QUALIFY revision > 1 ORDER BY log_offset DESC
"""


def page(request: PageRequest) -> Response:
    return request.show("corrections", revisions=request.paged(_REVISIONS))


def reading(request: PageRequest) -> Response:
    form = request.form
    period = request.form.period("period", request.calendar)
    if (energy_kwh := form.number("energy_kwh")) is None:
        raise InputError("give the energy in kWh")
    fields = {"member": form.text("member"), "energy_kwh": energy_kwh, "stored_kwh": form.number("stored_kwh")}
    sent = valid(ReadingSent, period_start=period, estimated=bool(form.text("estimated")), **fields)
    name = _with_reason(request, f"{sent.member} at {format_instant(period)}: {brief(energy_kwh)} kWh", "reason")
    return send_one(request, sent, name=name, then="/corrections", notice=TAKEN)


def prices(request: PageRequest) -> Response:
    period = request.form.period("price_period", request.calendar)
    given = {name: price for name in PRICES if (price := request.form.number(name)) is not None}
    if not given:
        raise InputError("give at least one price")
    listed = ", ".join(f"{name.removesuffix('_per_mwh')} {price:g}" for name, price in given.items())
    name = _with_reason(request, f"{format_instant(period)}: {listed}", "price_reason")
    sent = valid(PricesSent, period_start=period, **given)
    return send_one(request, sent, name=name, then="/corrections", notice=TAKEN)


def _with_reason(request: PageRequest, change: str, field: str) -> str:
    return f"{change} ({reason[:100]})" if (reason := request.form.text(field)) else change


def submission(request: PageRequest) -> Response:
    page = request.query.whole("page", 1)
    result = outcome(
        request.office, request.who, request.query.text("id"), limit=ROWS_PER_PAGE, skip=(page - 1) * ROWS_PER_PAGE
    )
    if result is None:
        raise NotFoundError("there is no such submission, or the books have not caught up with it yet")
    items = [vars(item) for item in result.items if item.status != "accepted"]
    return request.show("submission", result=result, items=Paged(items, result.rejected + result.pending, page))
