"""A period's payments, a member's day, and the explanation of one payment."""

from starlette.responses import Response

from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import ONE_DAY
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.explaining.case import load_case
from fairwatt_services.back_office.web.explaining.fees import explain_fees, with_fees
from fairwatt_services.back_office.web.explaining.income import explain_income
from fairwatt_services.back_office.web.explaining.plain import plain_lines, plain_sentences, total_cents
from fairwatt_services.back_office.web.explaining.scoring import explain_score
from fairwatt_services.back_office.web.explaining.shares import explain_share, recalculate
from fairwatt_services.back_office.web.explaining.weight import explain_weight
from fairwatt_services.back_office.web.history import NET_COLUMNS, last_settled_day, payments_of
from fairwatt_services.back_office.web.house import with_house
from fairwatt_services.back_office.web.known_history import history_of
from fairwatt_services.back_office.web.page_request import IN_SPAN, NotFoundError, PageRequest, matches
from fairwatt_services.back_office.web.pages.today import periods_of

_PAYMENTS = f"""
FROM (SELECT member, {NET_COLUMNS} FROM postings WHERE period_start = $period AND {matches("member")} GROUP BY member)
ORDER BY flags > 0 DESC, member
"""
# A posting is on the first statement that was issued after it, for its own month or a later one.
_REVISIONS = """
SELECT revision, made_at, day_ahead_per_mwh, up_per_mwh, down_per_mwh, own.energy_wh, own.flags, own.micros, (
    SELECT min(number) FROM closings JOIN (FROM statements WHERE member = $member) USING (month)
    WHERE closings.log_offset > own.log_offset AND "end" > $period
) AS statement
FROM (FROM revisions WHERE period_start = $period)
JOIN (FROM postings WHERE period_start = $period AND member = $member) own USING (revision) ORDER BY revision
"""
_IS_WHOLE = """
SELECT count(*) = max(chunks) FROM posted_chunks WHERE period_start = $period AND revision = $revision
"""


def period(request: PageRequest) -> Response:
    start = request.query.period("period", request.calendar)
    day = request.calendar.day_of(start)
    found = [row for row in periods_of(request, day) if row["period_start"] == start]
    if not found:
        raise NotFoundError("the cooperative has no such period")
    return request.show(
        "period",
        period=found[0],
        day=day,
        revisions=request.rows("FROM revisions WHERE period_start = $period ORDER BY revision", period=start),
        payments=request.paged(_PAYMENTS, period=start, q=request.query.text("q")),
    )


def of_day(request: PageRequest) -> Response:
    member = request.member()
    day = request.query.day("day") or last_settled_day(request, member)
    span = request.span_of(day)
    payments = with_house(request, member, payments_of(request, member, **span))
    series = {"Forecast": "forecast_wh", "Reading": "energy_wh"}
    series |= {"House forecast": "house_wh"} if any(row["house_wh"] is not None for row in payments) else {}
    chart = figures.energy_by_period(payments, series, label="Forecast and reading", timezone=request.settings.timezone)
    days = {"day": day, "before": day - ONE_DAY, "after": day + ONE_DAY}
    gaps = {
        "simulated": _simulated(request, member, **span),
        "waiting": request.value(f"SELECT count(*) FROM parked_periods WHERE {IN_SPAN}", **span),
    }
    return request.show("member_payments", member=member, payments=payments, chart=chart, **days, **gaps)


def _simulated(request: PageRequest, member: str, start: int, end: int) -> set[int]:
    """The periods in which the member's device still has no actual reading."""
    query = f"SELECT period_start FROM estimates WHERE kind = 'storage' AND member = $member AND {IN_SPAN}"
    return {row["period_start"] for row in request.rows(query, member=member, start=start, end=end)}


def explain(request: PageRequest) -> Response:
    member = request.member()
    start = request.query.period("period", request.calendar)
    revisions = request.rows(_REVISIONS, member=member, period=start)
    revision = request.query.whole("revision", revisions[-1]["revision"] if revisions else 1)
    case = load_case(request, member, start, revision)
    produces = case.own["capacity_wh"] > 0
    lines = recalculate(case)
    history = history_of(request, member, case.roster) if produces else None
    scoring = explain_score(request, case, history) if history and not case.own["flags"] & Flag.CURTAILED else None
    weighing = explain_weight(case, history) if history and case.settings.sharing.rule in ("wager", "netting") else None
    return request.show(
        "payment",
        member=member,
        case=case,
        own=case.own,
        revision=revision,
        revisions=revisions,
        sentences=list(plain_sentences(case)),
        plain=plain_lines(case),
        total_cents=total_cents(case),
        scoring=scoring,
        income=list(explain_income(case)),
        share=list(explain_share(case, lines)) if produces else [],
        fees=list(explain_fees(case, lines)),
        agrees=all(case.own[name] == micros for name, micros in with_fees(case, lines).items()),
        weighing=weighing,
        unrecorded=history.unrecorded_periods if history else 0,
        simulated=_simulated(request, member, start, start + 1),
        is_whole=request.value(_IS_WHOLE, period=start, revision=revision),
    )
