"""The routes that read: the cooperative, scores, payments and offers."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, Query

from fairwatt.client.answers import Cooperative, MadeOffer, Page, Payment, Row, Score
from fairwatt.errors import InputError
from fairwatt.rules.gates import first_open_period
from fairwatt.rules.inputs import Flag
from fairwatt.rules.money import to_decimal
from fairwatt.rules.periods import parse_instant
from fairwatt_services.back_office.api.routing import Caller, Member, Operator, TheOffice, router
from fairwatt_services.back_office.office import Office

MAX_PERIODS = 5000
_FEES = ("energy_fee_amount", "share_fee_amount")
AMOUNTS = ("amount", "energy_amount", "balancing_amount", "accuracy_amount", "trading_amount", "storage_amount", *_FEES)

routes = router("Reading")


class Window:
    def __init__(
        self,
        start: Annotated[str | None, Query(alias="from", description="The earliest period, in ISO 8601.")] = None,
        end: Annotated[str | None, Query(alias="to", description="Periods start before this.")] = None,
        limit: Annotated[int, Query(ge=1, le=MAX_PERIODS)] = MAX_PERIODS,
    ) -> None:
        self._start = _instant("from", start, 0)
        self._end = _instant("to", end, 2**62)
        self._limit = limit

    def page(self, office: Office, make: Callable[..., Row], sql: str, *parameters: object) -> Page[Row]:
        """Returns one page of a query's rows within this window.

        The query must have `period_start` as its first column.
        """
        sql = f"FROM ({sql}) WHERE period_start >= ? AND period_start < ? ORDER BY period_start LIMIT ?"
        rows = office.query(sql, *parameters, self._start, self._end, self._limit + 1)
        following = rows.pop()[0] if len(rows) > self._limit else None
        return Page(items=[make(*row) for row in rows], next=following)


Periods = Annotated[Window, Depends()]


def _instant(name: str, text: str | None, default: int) -> int:
    try:
        # A plus sign that was not escaped arrives as a space.
        return default if text is None else parse_instant(text[:11] + text[11:64].replace(" ", "+"))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


@routes.get("/cooperative", summary="Read the time and the next gate")
def cooperative(office: TheOffice, caller: Caller) -> Cooperative:
    """Describes the cooperative and the caller. For any token."""
    settings = office.settings()
    calendar = office.calendar()
    now = office.now()
    period = max(first_open_period(calendar, now), office.first_period())
    return Cooperative.model_validate(
        {**dict(settings), "now": now, "next_period": period, "next_gate": calendar.gate_of(period)}
        | {"role": caller.role, "member": caller.member}
    )


@routes.get("/scores", summary="Read a member's scores")
def scores(office: TheOffice, member: Member, window: Periods) -> Page[Score]:
    """Lists a member's scores by period. For the member and for operators."""
    columns = "period_start, forecast_wh / 1000, energy_wh / 1000, crps_wh / 1000, score, flags"
    return window.page(office, _score, f"SELECT {columns} FROM net_postings WHERE member = ?", member)


@routes.get("/payments", summary="Read a member's payments")
def payments(office: TheOffice, member: Member, window: Periods) -> Page[Payment]:
    """Lists a member's payments by period. For the member and for operators."""
    amounts = ", ".join(name.replace("amount", "micros") for name in AMOUNTS)
    sql = f"SELECT period_start, revision, energy_wh / 1000, {amounts} FROM net_postings WHERE member = ?"
    return window.page(office, _payment, sql, member)


@routes.get("/offers", summary="Read what the cooperative offers")
def offers(office: TheOffice, _: Operator, window: Periods) -> Page[MadeOffer]:
    """Lists the cooperative's offers. A period's offer appears once its gate has closed. For operators."""
    columns = "period_start, forecast_wh / 1000, offer_wh / 1000, storage_wh / 1000, strategy, reason"
    limit = "(offer ->> 'limit_per_mwh')::DOUBLE, (offer ->> 'limited_wh')::BIGINT / 1000"
    return window.page(office, _offer, f"SELECT {columns}, {limit} FROM offers")


def _score(*row: Any) -> Score:
    flags = [str(flag.name).lower() for flag in Flag(row[-1])]
    return Score(**dict(zip(Score.model_fields, (*row[:-1], flags), strict=True)))


def _payment(period: int, revision: int, energy_kwh: float, *micros: int) -> Payment:
    amounts = dict(zip(AMOUNTS, map(to_decimal, micros), strict=True))
    return Payment(period_start=period, revision=revision, energy_kwh=energy_kwh, **amounts)


def _offer(*row: Any) -> MadeOffer:
    return MadeOffer(**dict(zip(MadeOffer.model_fields, row, strict=True)))
