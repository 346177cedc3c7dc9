"""One member: a month's earnings, calibration and errors, and its terms."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from starlette.responses import Response

from fairwatt.events.members import Device
from fairwatt.rules.periods import ONE_DAY
from fairwatt.settings.bank import account_problem
from fairwatt_services.back_office.ledger.queries import Row
from fairwatt_services.back_office.ledger.register import final_terms, last_decision
from fairwatt_services.back_office.ledger.totals import MemberTotal
from fairwatt_services.back_office.money.units import first_day_of, month_after, span_of
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.history import error_history, last_settled_day, payments_of
from fairwatt_services.back_office.web.pages.members import REGISTER, STATUSES
from fairwatt_services.back_office.web.visit import Visit

_SUMMED = ("energy_wh", "capacity_wh", "crps_wh", "score", "micros", "storage_micros", "alone_micros")
_CHANGES = """
SELECT changes.*, "by", "at", reason FROM member_changes changes JOIN decisions USING (log_offset)
WHERE member = $member ORDER BY changes.from_day DESC, log_offset DESC, place DESC
"""


def overview(visit: Visit) -> Response:
    member = visit.member()
    last_day = last_settled_day(visit, member)
    month = visit.query.month("month") or f"{last_day:%Y-%m}"
    start, end = span_of(month, visit.calendar)
    payments = payments_of(visit, member, start=start, end=end)
    days, total = _by_day(visit, payments), _sum(payments)
    history = error_history(visit, member, max(days, default=last_day), visit.settings.history)
    return visit.show(
        "member",
        member=member,
        entry=_entry(visit, member),
        ranking=visit.row("FROM latest_ranking WHERE member = $member", member=member),
        month=month,
        before=f"{first_day_of(month) - ONE_DAY:%Y-%m}",
        after=month_after(month),
        days=days,
        total=total,
        paid=MemberTotal(member, *(total[name] for name in ("energy_wh", "micros", "storage_micros", "alone_micros"))),
        earnings=figures.earnings_by_day(days, visit.settings.currency),
        errors=figures.errors_by_day(days),
        calibration=figures.calibration(payments),
        history=figures.error_histogram(history.errors(0)),
        history_count=int(history.count[0]),
        statuses=STATUSES,
    )


def terms(visit: Visit) -> Response:
    """The form shows the terms as they will be once every recorded change has taken effect."""
    member = visit.member()
    entry = _entry(visit, member)
    return visit.show(
        "member_terms",
        member=member,
        entry=entry,
        last=final_terms(visit.ledger, member),
        based_on=visit.form.text("based_on") or last_decision(visit.ledger, member),
        device=entry["device"] and Device.model_validate_json(entry["device"]),
        account_problem=account_problem(entry["iban"] or "", visit.settings.currency),
        changes=visit.paged(_CHANGES, member=member),
        statuses=STATUSES,
    )


def _entry(visit: Visit, member: str) -> Row:
    return visit.rows(f"FROM {REGISTER} WHERE member = $member", today=visit.today, member=member)[0]


def _by_day(visit: Visit, payments: Sequence[Row]) -> dict[date, Row]:
    days: dict[date, list[Row]] = defaultdict(list)
    for payment in payments:
        days[visit.locale.local(payment["period_start"]).date()].append(payment)
    return {day: _sum(its_payments) for day, its_payments in days.items()}


def _sum(payments: Sequence[Row]) -> Row:
    sums: dict[str, Any] = {name: sum(payment[name] for payment in payments) for name in _SUMMED}
    return sums | {
        "periods": len(payments),
        "miss_wh": sum(abs(payment["energy_wh"] - payment["forecast_wh"]) for payment in payments),
        "flagged": sum(payment["flags"] > 0 for payment in payments),
    }
