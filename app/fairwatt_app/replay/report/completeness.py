"""Which readings are actual and which are still estimated, by member and by day."""

from collections.abc import Iterator
from operator import itemgetter

from fairwatt.reporting.document import Section, table
from fairwatt.reporting.formats import count, kwh
from fairwatt_app.replay.report.books import MEMBERS_LISTED, Books
from fairwatt_services.back_office.books.completeness import IS_INCOMPLETE, MEMBER_DAYS, SUMS, member_days
from fairwatt_services.back_office.books.queries import Row, rows

DAYS_LISTED = 31
HEADINGS = {
    "periods": "Due",
    "actual": "Actual",
    "marked_estimated": "Marked estimated",
    "missing": "Missing",
    "simulated_storage": "Storage simulated",
    "waiting_for_price": "Waiting for a price",
}
_GAPS = f"""
SELECT *, count(*) OVER () AS total FROM (SELECT {{key}}, {SUMS} FROM {MEMBER_DAYS} GROUP BY 1) WHERE {IS_INCOMPLETE}
ORDER BY actual - periods, simulated_storage DESC, waiting_for_price DESC, 1 LIMIT $most
"""


def section(books: Books) -> Section | None:
    members = rows(books.ledger, _GAPS.format(key="member"), most=MEMBERS_LISTED, **member_days())
    if not members:
        complete = "Every reading is actual, and no period waits for a price."
        return Section("Completeness", [complete]) if books.total.periods else None
    days = rows(books.ledger, _GAPS.format(key="day"), most=DAYS_LISTED, **member_days())
    text = (
        "Each member has one reading a period, also in a period that waits for a price. A missing one is estimated "
        "from the member's group, or as 0 kWh if nobody in it has a reading. The command fairwatt serve shows each "
        "member's days."
    )
    by_day = [row | {"day": row["day"].strftime("%d\xa0%b\xa0%Y")} for row in sorted(days, key=itemgetter("day"))]
    return Section("Completeness", [text, *_gaps("member", members), *_gaps("day", by_day)])


def _gaps(key: str, listed: list[Row]) -> Iterator[str]:
    total = listed[0]["total"]
    yield f"Gaps remain for {count(total, key)}." + f" The {len(listed)} with most are listed." * (total > len(listed))
    cells = [[row[key], *(row[name] for name in HEADINGS), kwh(row["estimated_wh"])] for row in listed]
    yield table([key.capitalize(), *HEADINGS.values(), "Estimated kWh"], cells)
