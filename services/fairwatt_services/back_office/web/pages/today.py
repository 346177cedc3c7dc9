"""A day at a glance: each period's state, who has not forecast, what waits, storage and health."""

from collections import Counter
from datetime import date

from starlette.responses import RedirectResponse, Response

from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import ONE_DAY
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.overdue import overdue
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.page_request import IN_SPAN, PageRequest

LISTED = 12
GRACE_SECONDS = 300  # After a deadline, before a period that is not settled counts as overdue.

_PERIODS = f"""
SELECT period_start, revision, energy_wh, income_micros, retained_micros, day_ahead_per_mwh, up_per_mwh, down_per_mwh,
    coalesce(net.forecast_wh, offered.forecast_wh) AS forecast_wh, coalesce(net.offer_wh, offered.offer_wh) AS offer_wh,
    strategy, reason, parked.missing AS lacks, expected, received, counted.missing, unforecast, estimated, simulated,
    stopped
FROM range($start, $end, $step) periods (period_start)
LEFT JOIN (FROM net_periods WHERE {IN_SPAN}) net USING (period_start)
LEFT JOIN (FROM offers WHERE {IN_SPAN}) offered USING (period_start)
LEFT JOIN parked_periods parked USING (period_start)
LEFT JOIN (FROM forecast_counts WHERE {IN_SPAN}) counted USING (period_start)
LEFT JOIN (
    SELECT period_start, count(*) AS unforecast FROM postings
    WHERE {IN_SPAN} AND revision = 1 AND flags & {Flag.NO_FORECAST:d} > 0 GROUP BY 1
) USING (period_start)
LEFT JOIN (
    SELECT period_start, count(*) FILTER (kind <> 'storage') AS estimated,
        count(*) FILTER (kind = 'storage') AS simulated
    FROM estimates WHERE {IN_SPAN} GROUP BY 1
) USING (period_start)
LEFT JOIN (SELECT period_start, count(*) AS stopped FROM stops WHERE {IN_SPAN} GROUP BY 1) USING (period_start)
ORDER BY period_start
"""
_PRODUCERS = """
SELECT member FROM register($day) WHERE status IN ('active', 'probation') AND capacity_kw > 0 AND first_day <= $day
ORDER BY member
"""
_UNFORECAST = f"""
SELECT member, count(*) AS periods, count(*) OVER () AS members FROM postings
WHERE {IN_SPAN} AND revision = 1 AND flags & {Flag.NO_FORECAST:d} > 0 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT {LISTED}
"""
_STORAGE = f"""
WITH planned AS (
    SELECT period_start, member, arg_max(planned_wh, log_offset) AS planned_wh
    FROM set_points WHERE {IN_SPAN} GROUP BY ALL
),
flows AS (
    SELECT period_start, member, coalesce(done.planned_wh, planned.planned_wh) AS planned_wh, delivered_wh, stored_wh
    FROM planned FULL JOIN (FROM net_deliveries WHERE {IN_SPAN}) done USING (period_start, member)
)
"""
_FLEET = f"""{_STORAGE} SELECT period_start, sum(planned_wh) AS planned_wh, sum(delivered_wh) AS delivered_wh,
    sum(stored_wh) AS stored_wh FROM flows GROUP BY 1 ORDER BY 1"""
_DEVICES = f"""{_STORAGE} SELECT member, arg_max(stored_wh, period_start) AS stored_wh,
    sum(greatest(delivered_wh, 0)) AS out_wh, -sum(least(delivered_wh, 0)) AS in_wh, count(*) OVER () AS devices
    FROM flows GROUP BY 1 ORDER BY out_wh DESC, 1 LIMIT {LISTED}"""


def home(request: PageRequest) -> Response:
    if not request.who.is_operator:
        return RedirectResponse("/member", 303)
    day = request.query.day("day") or max(request.today, request.value("SELECT min(from_day) FROM decisions"))
    periods = periods_of(request, day)
    span = request.span_of(day)
    zone = request.settings.timezone
    trade = {"Forecast": "forecast_wh", "Offer": "offer_wh", "Output": "energy_wh"}
    flows = {"Planned": "planned_wh", "Delivered": "delivered_wh", "Stored": "stored_wh"}
    return request.show(
        "today",
        day=day,
        before=day - ONE_DAY,
        after=day + ONE_DAY,
        periods=periods,
        settled=[period for period in periods if period["revision"]],
        estimated=money.still_estimated(request.ledger, start=span["start"], end=span["end"]),
        estimated_earlier=money.still_estimated(request.ledger, end=span["start"]),
        chart=figures.energy_by_period(periods, trade, label="Offer against output", timezone=zone),
        gate=_next_gate(request) if request.office.is_live else None,
        unforecast=request.rows(_UNFORECAST, **span),
        devices=request.rows(_DEVICES, **span),
        storage_chart=figures.energy_by_period(request.rows(_FLEET, **span), flows, label="Storage", timezone=zone),
        health=request.office.health(),
        latest_offers=request.value("SELECT max(day) FROM days WHERE start <= (SELECT max(period_start) FROM offers)"),
        **_waiting(request, span),
    )


def periods_of(request: PageRequest, day: date) -> list[Row]:
    """Empty for a day whose members are not fixed yet, or that is before the first."""
    span = request.row('SELECT start, "end" FROM days WHERE day = $day', day=day)
    periods = request.rows(_PERIODS, step=request.calendar.step, **span) if span else []
    return [period | _state(request, period) for period in periods]


def _state(request: PageRequest, period: Row) -> dict[str, str]:
    start = period["period_start"]
    calendar = request.calendar
    now = request.now
    states = (
        (period["revision"] and (period["estimated"] or period["simulated"]), "Estimated", "guess"),
        ((period["revision"] or 0) > 1, "Revised", "good"),
        (period["revision"], "Settled", "good"),
        (period["lacks"], "Needs a price", "warn"),
        (now > calendar.deadline_of(start) + _grace(request), "Overdue", "bad"),
        (now >= calendar.deadline_of(start), "Settling", "busy"),
        (now >= start + calendar.step, "Metering", "busy"),
        (now >= start, "Delivering", "busy"),
        (period["offer_wh"] is not None, "Offered", "plain"),
        (now > calendar.gate_of(start), "Gate closed", "plain"),
        (True, "Open", "open"),
    )
    return next({"state": state, "tone": tone} for holds, state, tone in states if holds)


def _grace(request: PageRequest) -> int:
    """A fast clock gets ten real seconds."""
    return max(GRACE_SECONDS, round(10 * request.office.serving.clock_speed))


def _waiting(request: PageRequest, span: dict[str, int]) -> Row:
    return {
        "parked": request.rows(
            f"SELECT *, count(*) OVER () AS total FROM parked_periods ORDER BY 1 LIMIT {LISTED // 2}"
        ),
        "overdue": overdue(request.ledger, request.calendar, by=request.now - _grace(request)),
        "alerts": request.rows(f"FROM alerts WHERE {IN_SPAN} ORDER BY log_offset DESC LIMIT {LISTED // 2}", **span),
    }


def _next_gate(request: PageRequest) -> Row | None:
    """Who has still to forecast for the next gate. A period that nobody has forecast has no count yet."""
    calendar = request.calendar
    days = request.rows('SELECT start, "end" FROM days WHERE day >= $today ORDER BY day', today=request.today)
    periods = [period for day in days for period in range(day["start"], day["end"], calendar.step)]
    gate = next((gate for gate in map(calendar.gate_of, periods) if gate >= request.now), None)
    if gate is None:
        return None
    due = [period for period in periods if calendar.gate_of(period) == gate]
    counts = request.rows(f"FROM forecast_counts WHERE {IN_SPAN}", start=due[0], end=due[-1] + 1)
    missing = Counter(member for count in counts for member in count["missing"])
    if uncounted := len(due) - len(counts):
        missing.update({row["member"]: uncounted for row in request.rows(_PRODUCERS, day=calendar.day_of(due[0]))})
    members = max([len(missing), *(count["expected"] - count["received"] for count in counts)])
    is_cut = not uncounted and any(len(count["missing"]) < count["expected"] - count["received"] for count in counts)
    return {"at": gate, "due": due, "missing": missing.most_common(LISTED), "members": members, "is_cut": is_cut}
