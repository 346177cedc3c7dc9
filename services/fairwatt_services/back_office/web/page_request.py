"""One request by someone who is signed in."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection as Connection
from starlette.responses import RedirectResponse, Response

from fairwatt.errors import InputError
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.settings import Settings
from fairwatt_services.back_office.books import queries
from fairwatt_services.back_office.books.money.units import first_day_of, month_after
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.books.register import is_registered
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import ForbiddenError, Principal
from fairwatt_services.back_office.web.drafts import Drafts
from fairwatt_services.back_office.web.fields import Fields
from fairwatt_services.back_office.web.rendering import render
from fairwatt_services.back_office.web.sessions import Session
from fairwatt_services.back_office.web.words import Locale, url

ROWS_PER_PAGE = 50
IN_SPAN = "period_start >= $start AND period_start < $end"  # SQL, for the parameters that `span_of` gives.


class NotFoundError(InputError):
    """There is nothing at this address."""


@dataclass(frozen=True)
class Paged:
    rows: list[Row]
    total: int
    page: int

    @property
    def pages(self) -> int:
        return max(-(-self.total // ROWS_PER_PAGE), 1)


@dataclass
class PageRequest:
    """After a form is refused, its page is shown again with `error`, and `form` holds what was typed."""

    office: Office
    ledger: Connection
    who: Principal
    session: Session
    csrf: str
    path: str
    query: Fields
    form: Fields
    drafts: Drafts
    error: str = ""

    @cached_property
    def settings(self) -> Settings:
        return self.office.settings()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings)

    @cached_property
    def locale(self) -> Locale:
        return Locale(self.settings.currency, self.settings.timezone)

    @cached_property
    def now(self) -> int:
        return self.office.now()

    @property
    def today(self) -> date:
        return self.calendar.day_of(self.now)

    @cached_property
    def first_open_day(self) -> date:
        """The first day whose members and settings can still change."""
        fixed: date | None = self.value("SELECT max(day) FROM days")
        return fixed + ONE_DAY if fixed else self.value("SELECT min(from_day) FROM decisions")

    @property
    def may_change(self) -> bool:
        return self.who.is_operator and self.office.is_live

    def span_of(self, day: date) -> dict[str, int]:
        return {"start": self.calendar.start_of(day), "end": self.calendar.start_of(day + ONE_DAY)}

    def member(self) -> str:
        """Returns the member that the address names, by default the one who is signed in.

        The error does not reveal whether another member exists.
        """
        member = self.query.text("member") or self.who.member or ""
        if not self.who.may_read(member):
            raise ForbiddenError("a member can see only its own pages")
        if not is_registered(self.ledger, member):
            raise NotFoundError(f"there is no member '{member[:64]}'")
        return member

    def rows(self, query: str, /, **parameters: Any) -> list[Row]:
        return queries.rows(self.ledger, query, **parameters)

    def row(self, query: str, /, **parameters: Any) -> Row | None:
        return queries.row(self.ledger, query, **parameters)

    def value(self, query: str, /, **parameters: Any) -> Any:
        return queries.value(self.ledger, query, **parameters)

    def paged(self, query: str, /, **parameters: Any) -> Paged:
        """The rows of an ordered query for the page that the address names, or for its last."""
        total = self.value(f"SELECT count(*) FROM ({query})", **parameters)
        page = min(self.query.whole("page", 1), Paged([], total, 1).pages)
        window = f"LIMIT {ROWS_PER_PAGE} OFFSET {(page - 1) * ROWS_PER_PAGE}"
        return Paged(self.rows(f"{query} {window}", **parameters) if total else [], total, page)

    def here(self, **changes: object) -> str:
        return url(self.path, **{**self.query.texts, **changes})

    def show(self, template: str, /, **context: Any) -> Response:
        notice = self.session.notice
        self.session.notice = ""
        return render(template, 400 if self.error else 200, request=self, w=self.locale, notice=notice, **context)

    def go(self, address: str, notice: str = "") -> Response:
        self.session.notice = notice
        return RedirectResponse(address, 303)


def around_month(month: str) -> dict[str, str]:
    """What a page needs to step to the month before or after.

    >>> around_month("2025-01")
    {'month': '2025-01', 'before': '2024-12', 'after': '2025-02'}
    """
    return {"month": month, "before": f"{first_day_of(month) - ONE_DAY:%Y-%m}", "after": month_after(month)}


def matches(*columns: str) -> str:
    """SQL for whether any of the columns holds the text `$q`, in either case."""
    return f"($q = '' OR contains(lower(concat_ws(' ', {', '.join(columns)})), lower($q)))"
