"""The register, the ranking, and what the review recommends."""

from starlette.responses import Response

from fairwatt_services.back_office.books.money.units import span_of
from fairwatt_services.back_office.web.page_request import PageRequest, matches

# `status` is today's, and `next_status` the one that will hold once every recorded decision has taken effect.
REGISTER = """(
    SELECT * FROM register($today) JOIN (
        SELECT member, arg_max(status, (from_day, log_offset, place)) AS next_status, max(from_day) AS next_from
        FROM member_changes WHERE status NOTNULL GROUP BY member
    ) USING (member)
)"""
STATUSES = {
    "active": "Active",
    "probation": "On probation",
    "applied": "Applied",
    "expelled": "Expelled",
    "left": "Left",
}
ORDERS = {"member": "member", "capacity": "capacity_kw DESC, member", "rank": "rank NULLS LAST, member"}

_MEMBERS = f"""
FROM {REGISTER} LEFT JOIN (SELECT member, rank FROM latest_ranking) USING (member)
WHERE {matches("member", "name", '"group"', "meter_id")} AND $status IN ('', status, next_status)
"""
_EARNED = """
SELECT member, sum(micros) AS micros FROM postings
WHERE period_start >= $start AND period_start < $end AND member IN (SELECT unnest($members)) GROUP BY 1
"""
_RANKED = f"FROM latest_ranking JOIN {REGISTER} USING (member) WHERE {matches('member', 'name')}"
_TO_REVIEW = f"""
SELECT *,
    CASE recommendation WHEN 'expel' THEN 'expelled' WHEN 'probation' THEN 'probation' ELSE 'active' END AS advised
{_RANKED} AND recommendation <> 'keep' AND next_status <> advised AND next_status IN ('active', 'probation')
ORDER BY standing, member
"""
_APPLIED = f"FROM {REGISTER} WHERE next_status = 'applied' ORDER BY member LIMIT 50"
_RANKED_ON = """
SELECT max(day) AS day, coalesce(max(rules_version) > 1, false) AS by_skill
FROM days WHERE day = (SELECT max(day) FROM latest_ranking)
"""
_RANKING_ORDERS = {"rank": "rank", "per_kw": "rank_score_micros_per_kw DESC", "skill": "skill DESC NULLS LAST, rank"}


def register(request: PageRequest) -> Response:
    order = ORDERS.get(request.query.text("order"), "member")
    filters = {"q": request.query.text("q"), "status": request.query.text("status")}
    members = request.paged(f"{_MEMBERS} ORDER BY {order}", today=request.today, **filters)
    month = f"{request.today:%Y-%m}"
    start, end = span_of(month, request.calendar)
    ids = [member["member"] for member in members.rows]
    totals = request.rows(_EARNED, start=start, end=end, members=ids) if ids else []
    earned = {row["member"]: row["micros"] for row in totals}
    return request.show("members", members=members, earned=earned, month=month, statuses=STATUSES)


def ranking(request: PageRequest) -> Response:
    order = _RANKING_ORDERS.get(request.query.text("order"), _RANKING_ORDERS["skill"])
    ranked = request.paged(f"{_RANKED} ORDER BY {order}, member", today=request.today, q=request.query.text("q"))
    return request.show("ranking", ranked=ranked, **request.rows(_RANKED_ON)[0])


def review(request: PageRequest) -> Response:
    advice = request.paged(_TO_REVIEW, today=request.today, q=request.query.text("q"))
    applied = request.rows(_APPLIED, today=request.today)
    return request.show("review", advice=advice, applied=applied, **request.rows(_RANKED_ON)[0])
