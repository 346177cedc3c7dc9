"""The route that says how complete the readings are."""

from datetime import date
from typing import Annotated

from fastapi import Depends, Query

from fairwatt.client.answers import Completeness, CompletenessPage
from fairwatt.errors import InputError
from fairwatt_services.back_office.api.routing import Caller, TheOffice, readable_member, router
from fairwatt_services.back_office.books.completeness import IS_INCOMPLETE, MEMBER_DAYS, member_days
from fairwatt_services.back_office.books.queries import rows, value

ROWS_PER_ANSWER = 5000  # An answer holds whole days, so a single day of a large cooperative may have more.

_DAYS = "SELECT day FROM days WHERE day BETWEEN $first AND $last ORDER BY day LIMIT $most + 1"
_ITEMS = f"""
SELECT *, estimated_wh / 1000 AS estimated_kwh FROM {MEMBER_DAYS} WHERE $all OR {IS_INCOMPLETE} ORDER BY day, member
"""

routes = router("Reading")


def _member_or_all(
    office: TheOffice,
    caller: Caller,
    member: Annotated[str | None, Query(max_length=64, description="An operator who names none gets all.")] = None,
) -> str | None:
    return None if caller.is_operator and not member else readable_member(office, caller, member)


@routes.get("/completeness", summary="Read how complete the readings are")
def completeness(
    office: TheOffice,
    member: Annotated[str | None, Depends(_member_or_all)],
    first_day: Annotated[date | None, Query(description="By default the cooperative's first.")] = None,
    last_day: Annotated[date | None, Query(description="It is included.")] = None,
    only_incomplete: Annotated[bool, Query(description="Leave out what is all actual and paid.")] = False,
) -> CompletenessPage:
    """A row for each day and member. For the member and for operators."""
    first, last = first_day or date.min, last_day or date.max
    if first > last:
        raise InputError("first_day must not be after last_day")
    with office.ledger.cursor() as ledger:
        members = 1 if member else value(ledger, "SELECT count(DISTINCT member) FROM member_changes")
        most = max(ROWS_PER_ANSWER // max(members, 1), 1)
        days = [row["day"] for row in rows(ledger, _DAYS, first=first, last=last, most=most)]
        next_day = days.pop() if len(days) > most else None
        found = rows(ledger, _ITEMS, all=not only_incomplete, **member_days(days[0], days[-1], member)) if days else []
    return CompletenessPage(items=[Completeness.model_validate(row) for row in found], next_day=next_day)
