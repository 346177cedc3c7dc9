"""How complete the readings are: a month by day, a day by member, and one member's month."""

from typing import Any

from starlette.responses import Response

from fairwatt.rules.periods import ONE_DAY
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.completeness import IS_INCOMPLETE, MEMBER_DAYS, SUMS, member_days
from fairwatt_services.back_office.books.money.units import first_day_of, month_after, span_of
from fairwatt_services.back_office.web.history import last_settled_day
from fairwatt_services.back_office.web.page_request import PageRequest, around_month, matches

_BY_DAY = f"SELECT day, {SUMS} FROM {MEMBER_DAYS} GROUP BY day ORDER BY day DESC"
_BY_MEMBER = f"""
FROM (SELECT member, {SUMS} FROM {MEMBER_DAYS} WHERE {matches("member")} GROUP BY member)
WHERE $q <> '' OR {IS_INCOMPLETE} ORDER BY actual - periods, simulated_storage DESC, member
"""


def of_all(request: PageRequest) -> Response:
    """Members are listed for the whole month, or for the day that the address names."""
    day = request.query.day("day")
    month = f"{day:%Y-%m}" if day else request.query.month("month") or f"{request.today:%Y-%m}"
    chosen = member_days(day, day) if day else _days_of(month)
    members = request.paged(_BY_MEMBER, q=request.query.text("q"), **chosen)
    return request.show("completeness", day=day, members=members, **_month(request, month))


def of_member(request: PageRequest) -> Response:
    member = request.member()
    month = request.query.month("month") or f"{last_settled_day(request, member):%Y-%m}"
    return request.show("member_completeness", member=member, **_month(request, month, member))


def _days_of(month: str, member: str | None = None) -> dict[str, Any]:
    return member_days(first_day_of(month), first_day_of(month_after(month)) - ONE_DAY, member)


def _month(request: PageRequest, month: str, member: str | None = None) -> dict[str, Any]:
    start, end = span_of(month, request.calendar)
    return {
        **around_month(month),
        "days": request.rows(_BY_DAY, **_days_of(month, member)),
        "estimated": money.still_estimated(request.ledger, start=start, end=end, member=member),
    }
