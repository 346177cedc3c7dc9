"""A member's past, read from the ledger: its payments, and the rosters that they were made under."""

from datetime import date

from fairwatt.events.members import RosterIssued
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.books.totals import FEE_COLUMNS
from fairwatt_services.back_office.web.page_request import PageRequest

_FACTS = ("revision", "forecast_wh", "energy_wh", "flags", "crps_wh", "score", "alone_micros")
_SHAPE = ("capacity_wh", "pit_percent", "pinball_wh")
_AMOUNTS = ("energy_micros", "balancing_micros", "accuracy_micros", "trading_micros", "storage_micros", "micros")
NET_COLUMNS = ", ".join(
    [f"arg_max({name}, revision) AS {name}" for name in (*_FACTS, *_SHAPE)]
    + [f"sum({name})::BIGINT AS {name}" for name in (*_AMOUNTS, *FEE_COLUMNS)]
)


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
