"""One member: a month's earnings, calibration and errors, and its terms."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from starlette.responses import Response

from fairwatt.events.members import Device
from fairwatt.rules.inputs import Flag
from fairwatt.settings.bank import account_problem
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.units import span_of
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.books.register import final_terms, last_decision, site_of
from fairwatt_services.back_office.books.totals import TOTALLED, MemberTotal
from fairwatt_services.back_office.office.access import plants_of
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.history import last_settled_day, payments_of, roster_of
from fairwatt_services.back_office.web.house import contest_of, with_house
from fairwatt_services.back_office.web.known_history import history_of
from fairwatt_services.back_office.web.page_request import PageRequest, around_month
from fairwatt_services.back_office.web.pages.members import REGISTER, STATUSES

_SUMMED = ("capacity_wh", "crps_wh", "score", *TOTALLED)
_STOPS = "SELECT period_start FROM stops WHERE member = $member AND period_start >= $since ORDER BY 1"
_CHANGES = """
SELECT changes.*, "by", "at", reason FROM member_changes changes JOIN decisions USING (log_offset)
WHERE member = $member ORDER BY changes.from_day DESC, log_offset DESC, place DESC
"""


def overview(request: PageRequest) -> Response:
    member = request.member()
    last_day = last_settled_day(request, member)
    month = request.query.month("month") or f"{last_day:%Y-%m}"
    start, end = span_of(month, request.calendar)
    payments = payments_of(request, member, start=start, end=end)
    days = _by_day(request, payments)
    total = _sum(payments)
    errors = history_of(request, member, roster_of(request, max(days))).errors if days else np.empty(0)
    return request.show(
        "member",
        member=member,
        entry=_entry(request, member),
        ranking=request.row("FROM latest_ranking WHERE member = $member", member=member),
        estimated=money.still_estimated(request.ledger, start=start, end=end, member=member),
        stops=_coming_stops(request, member),
        **around_month(month),
        days=days,
        contest=contest_of(with_house(request, member, payments)),
        total=total,
        paid=MemberTotal(member, *(total[name] for name in TOTALLED)),
        earnings=figures.earnings_by_day(days, request.settings.currency),
        errors=figures.errors_by_day(days),
        calibration=figures.calibration(payments),
        history=figures.error_histogram(errors),
        history_count=len(errors),
        statuses=STATUSES,
    )


def terms(request: PageRequest) -> Response:
    """The form shows the terms as they will be once every recorded change has taken effect."""
    member = request.member()
    entry = _entry(request, member)
    last = final_terms(request.ledger, member)
    return request.show(
        "member_terms",
        member=member,
        entry=entry,
        last=last,
        last_device=last["device"] and Device.model_validate_json(last["device"]),
        site=site_of(request.ledger, member),
        based_on=request.form.text("based_on") or last_decision(request.ledger, member),
        device=entry["device"] and Device.model_validate_json(entry["device"]),
        account_problem=account_problem(entry["iban"] or "", request.settings.currency),
        plants=plants_of(request.office, entry["owner"]) if entry["owner"] else (),
        changes=request.paged(_CHANGES, member=member),
        statuses=STATUSES,
    )


def _coming_stops(request: PageRequest, member: str) -> list[list[int]]:
    """The start and end of each stretch of periods in which the plant is still to be stopped."""
    if not request.office.is_live:
        return []
    calendar = request.calendar
    stretches: list[list[int]] = []
    for row in request.rows(_STOPS, member=member, since=calendar.period_at(request.now)):
        if not stretches or stretches[-1][1] != row["period_start"]:
            stretches.append([row["period_start"], 0])
        stretches[-1][1] = calendar.after(row["period_start"])
    return stretches


def _entry(request: PageRequest, member: str) -> Row:
    return request.rows(f"FROM {REGISTER} WHERE member = $member", today=request.today, member=member)[0]


def _by_day(request: PageRequest, payments: Sequence[Row]) -> dict[date, Row]:
    days: dict[date, list[Row]] = defaultdict(list)
    for payment in payments:
        days[request.locale.local(payment["period_start"]).date()].append(payment)
    return {day: _sum(its_payments) for day, its_payments in days.items()}


def _sum(payments: Sequence[Row]) -> Row:
    sums: dict[str, Any] = {name: sum(payment[name] for payment in payments) for name in _SUMMED}
    return sums | {
        "periods": len(payments),
        "miss_wh": sum(abs(payment["energy_wh"] - payment["forecast_wh"]) for payment in payments),
        "flagged": sum(payment["flags"] & ~int(Flag.HOUSE_FORECAST | Flag.CURTAILED) > 0 for payment in payments),
    }
