"""What is wrong with the cooperative now, as far as its books and its services' health show."""

from collections.abc import Iterator, Sequence

from fairwatt.reporting.formats import count
from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.runtime.edge.notices import Problem
from fairwatt.runtime.edge.service import Supervised
from fairwatt_services.back_office.books.overdue import overdue
from fairwatt_services.back_office.office import Office

HOUR, DAY = 3600, 86_400
SERVICE_SECONDS, SETTLING_SECONDS = 120, 20  # Of real time: for a worker to come back, and a price to be paid.
EDGE_SECONDS = HOUR
BOOKS_SECONDS = HOUR
REFUSAL_SECONDS = 3 * DAY

_SILENT = f"""
WITH last AS (
    SELECT max(period_start) AS period
    FROM (SELECT period_start FROM revisions UNION ALL SELECT period_start FROM deferrals)
)
SELECT member FROM settled_readings, last WHERE period_start > period - $1 GROUP BY member, period
HAVING bool_and(flags & {Flag.NO_READING:d} > 0)
    AND min(period_start) <= period - $1 + $2 AND max(period_start) >= period - {DAY}
ORDER BY member
"""
_WAITING = (
    "SELECT count(*), min(period_start), arg_min(missing, period_start) FROM parked_periods WHERE period_start <= ?"
)
_REFUSED = (
    """SELECT key, name, refusal FROM notices WHERE refusal NOTNULL AND "at" > ? AND kind IN ('offers', 'statement')"""
)


def service_problems(office: Office, edge: Sequence[Supervised]) -> Iterator[Problem]:
    """The edge works by the cooperative's time, and the other services by the machine's."""
    names = {service.name for service in edge}
    seconds = round(SERVICE_SECONDS * office.serving.clock_speed)
    for health in office.health():
        if not health.ok and health.name not in names:
            yield Problem(f"service:{health.name}", f"the service {health.name}", health.detail, seconds)
    for service in edge:
        if service.standing and not service.standing.is_well:
            yield Problem(f"edge:{service.name}", f"the {service.name}", service.standing.detail, EDGE_SECONDS)


def silent_meters(office: Office, days: int, step: int) -> Iterator[Problem]:
    for (member,) in office.query(_SILENT, days * DAY, step):
        detail = f"no reading has come for the last {count(days, 'day')}, so its output is estimated"
        yield Problem(f"meter:{member}", f"the meter of {member}", detail, BOOKS_SECONDS)


def waiting_periods(office: Office, calendar: Calendar, hours: int) -> Iterator[Problem]:
    periods, first, missing = office.query(_WAITING, calendar.last_metered_by(office.now() - hours * HOUR))[0]
    if periods:
        waited = f"{periods:,} have waited for over {count(hours, 'hour')}"
        detail = f"{waited}. The first, {format_instant(first)}, lacks {missing}"
        yield Problem("waiting", "periods that cannot be paid", detail, _at_least(office, SETTLING_SECONDS))


def overdue_periods(office: Office, calendar: Calendar) -> Iterator[Problem]:
    seconds = _at_least(office, SERVICE_SECONDS)
    with office.ledger.cursor() as ledger:
        periods, first = overdue(ledger, calendar, by=office.now() - seconds).values()
    if periods:
        detail = f"{periods:,} are past their metering deadline, from {format_instant(first)}; a service is behind"
        yield Problem("overdue", "periods that are not settled", detail, BOOKS_SECONDS)


def _at_least(office: Office, real_seconds: int) -> int:
    """On a fast clock an hour passes before the services have done anything."""
    return round(max(BOOKS_SECONDS, real_seconds * office.serving.clock_speed))


def refused_mail(office: Office) -> Iterator[Problem]:
    for key, name, refusal in office.query(_REFUSED, office.now() - REFUSAL_SECONDS):
        yield Problem(f"mail:{key}", f"the mail '{name}'", f"{refusal}; send it by hand", 0)
