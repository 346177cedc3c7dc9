"""The notifier's desk."""

from collections.abc import Callable, Iterator, Sequence

from fairwatt.runtime.edge.notices import Letter, Problem
from fairwatt.runtime.edge.service import Supervised
from fairwatt_services.back_office.desks import letters, problems
from fairwatt_services.back_office.desks.desk import Desk
from fairwatt_services.back_office.office import Office

BOOKS_EVERY_SECONDS = 900

_TOLD = """
SELECT key, arg_max(name, log_offset) FROM notices WHERE channel = ? AND kind IN ('alert', 'all_clear')
GROUP BY key HAVING arg_max(kind, log_offset) = 'alert' ORDER BY key
"""


class NoticeDesk(Desk):
    """`edge` are the services to be watched, and `others` gives any further problems."""

    def __init__(self, office: Office, edge: Sequence[Supervised], others: Callable[[], Sequence[Problem]]) -> None:
        super().__init__(office)
        self._edge = edge
        self._others = others
        self._read_at = 0
        self._in_books: list[Problem] = []

    def problems(self) -> Sequence[Problem] | None:
        """What only follows from another problem is left out, unless it has been told already."""
        if not all(service.has_started for service in self._edge if service.name != "notifier"):
            return None
        services = list(problems.service_problems(self._office, self._edge))
        keys = {problem.key for problem in services}
        told = {*self.told("mail"), *self.told("webhook")}
        is_core_down = any(key.startswith("service:") for key in keys)
        follows = {
            "waiting": is_core_down or "edge:price feed" in keys,
            "overdue": is_core_down,
            "meter": is_core_down or "edge:drop folder" in keys,
        }
        own = [each for each in self._books() if each.key in told or not follows.get(each.key.partition(":")[0])]
        return [*services, *own, *self._others(), *problems.refused_mail(self._office)]

    def told(self, channel: str) -> dict[str, str]:
        return dict(self._office.query(_TOLD, channel))

    def unsent_offers(self) -> Iterator[Letter]:
        with self._office.ledger.cursor() as ledger:
            yield from letters.unsent_offers(ledger, self.settings(), self.now())

    def unsent_statements(self) -> Iterator[Letter]:
        with self._office.ledger.cursor() as ledger:
            yield from letters.unsent_statements(ledger, self.now())

    def _books(self) -> list[Problem]:
        if (now := self.now()) >= self._read_at + BOOKS_EVERY_SECONDS:
            office = self._office
            calendar = self._office.calendar()
            notices = self.settings().notices
            self._in_books = [
                *problems.waiting_periods(office, calendar, notices.waiting_hours),
                *problems.overdue_periods(office, calendar),
                *problems.silent_meters(office, notices.silent_days, calendar.step),
            ]
            self._read_at = now
        return self._in_books
