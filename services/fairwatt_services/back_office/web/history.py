"""A member's past, read from the ledger: its payments, and the errors that its forecasts are judged by."""

from datetime import date

import numpy as np

from fairwatt.events.members import RosterIssued
from fairwatt.rules.arrays import Singles
from fairwatt.rules.history import ErrorHistory, error_scale, history_days, relative_errors
from fairwatt.rules.inputs import Flag
from fairwatt.settings.pay import HistorySettings
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web.page_request import PageRequest

_FACTS = ("revision", "forecast_wh", "energy_wh", "flags", "crps_wh", "score", "alone_micros")
_SHAPE = ("capacity_wh", "pit_percent", "pinball_wh")
_AMOUNTS = ("energy_micros", "balancing_micros", "accuracy_micros", "storage_micros", "micros")
NET_COLUMNS = ", ".join(
    [f"arg_max({name}, revision) AS {name}" for name in (*_FACTS, *_SHAPE)]
    + [f"sum({name})::BIGINT AS {name}" for name in _AMOUNTS]
)
_FIRST_SETTLEMENTS = f"""
SELECT period_start, forecast_wh, energy_wh, capacity_wh, flags & {Flag.ESTIMATED:d} = 0 AS metered FROM postings
WHERE member = $member AND revision = 1 AND period_start >= $start AND period_start < $end
"""
_FLOORS = "SELECT start, roster FROM days WHERE day BETWEEN $first AND $last ORDER BY day"


def payments_of(request: PageRequest, member: str, *, start: int, end: int) -> list[Row]:
    """Net of revisions. A stretch of time is asked for, so that the years before it cost nothing."""
    query = f"""SELECT period_start, {NET_COLUMNS} FROM postings
        WHERE member = $member AND period_start >= $start AND period_start < $end GROUP BY 1 ORDER BY 1"""
    return request.rows(query, member=member, start=start, end=end)


def last_settled_day(request: PageRequest, member: str) -> date:
    """The member's own last day if it has left, and otherwise the cooperative's."""
    latest = request.calendar.day_of(request.value("SELECT max(period_start) FROM revisions") or request.now)
    query = """SELECT from_day - 1 AS day, status FROM member_changes
        WHERE member = $member AND status NOTNULL AND from_day <= $day
        ORDER BY from_day DESC, log_offset DESC LIMIT 1"""
    last = request.row(query, member=member, day=latest)
    return last["day"] if last and last["status"] in ("left", "expelled") else latest


def roster_of(request: PageRequest, day: date) -> RosterIssued:
    return RosterIssued.model_validate_json(request.value("SELECT roster FROM days WHERE day = $day", day=day))


def error_history(request: PageRequest, member: str, day: date, settings: HistorySettings) -> ErrorHistory:
    """As scoring had it on a day."""
    days = history_days(day, settings)
    return ErrorHistory([_errors(request, member, days[0], days[-1])[None]], members=1)


def _errors(request: PageRequest, member: str, first: date, last: date) -> Singles:
    """Each error is measured with the floor that held on its own day."""
    span = {"member": member, "start": request.span_of(first)["start"], "end": request.span_of(last)["end"]}
    past = request.ledger.execute(_FIRST_SETTLEMENTS, span).fetchnumpy()
    period, forecast_wh, energy_wh, capacity_wh, metered = (np.asarray(column) for column in past.values())
    scale_wh = np.zeros(len(period))
    for row in request.rows(_FLOORS, first=first, last=last):
        floor, since = RosterIssued.model_validate_json(row["roster"]).settings.history.floor, period >= row["start"]
        scale_wh[since] = error_scale(forecast_wh=forecast_wh[since], capacity_wh=capacity_wh[since], floor=floor)
    return relative_errors(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh, metered=metered)
