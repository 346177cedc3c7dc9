"""Where a month's invoices differ from its income: by day, and by volume and price."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import AdjustmentMade
from fairwatt.reporting.formats import money_with_currency
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.terms import LOG_END, recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent, month_name, nearest, span_of
from fairwatt_services.back_office.books.queries import Row, rows, value

_PERIODS = """
SELECT period_start, arg_max(energy_wh, revision), sum(day_ahead_micros::HUGEINT + real_time_micros) FROM revisions
WHERE period_start >= $start AND period_start < $end AND log_offset < $before GROUP BY 1
"""
_INVOICES = "FROM standing_invoices($before) WHERE month = $month"
_DAYS = f"""
SELECT day, if(count(energy_wh) > 0, sum(energy_wh), NULL) AS energy_wh, sum(amount_micros) AS amount_micros
FROM trader_days WHERE invoice IN (SELECT number {_INVOICES}) GROUP BY 1
"""
_BOOKED = """SELECT coalesce(sum(amount_cents), 0) FROM adjustments
WHERE source = 'trader' AND month = $month AND log_offset < $before"""
_MONTHS = "SELECT DISTINCT month FROM trader_invoices ORDER BY 1"


@dataclass(frozen=True)
class Sides:
    """A day or a month, as invoiced and as in the books. Differences are the invoice less the books."""

    invoiced_wh: int | None
    invoiced_micros: int
    books_wh: int
    books_micros: int

    @property
    def micros(self) -> int:
        return self.invoiced_micros - self.books_micros

    @property
    def volume_micros(self) -> int | None:
        """The difference in energy at the books' mean price, or at the invoice's if the books have no energy.

        >>> Sides(invoiced_wh=110, invoiced_micros=5610, books_wh=100, books_micros=5000).volume_micros
        500
        """
        if self.invoiced_wh is None:
            return None
        if not self.books_wh:
            return self.invoiced_micros if self.invoiced_wh else 0
        direction = 1 if self.books_wh > 0 else -1
        return nearest(direction * (self.invoiced_wh - self.books_wh) * self.books_micros, abs(self.books_wh))

    @property
    def price_micros(self) -> int | None:
        """The rest: the invoiced energy times the difference between the mean prices."""
        return None if self.volume_micros is None else self.micros - self.volume_micros


@dataclass(frozen=True)
class Difference:
    """Volume, price and other items add up to `cents`. Without energy, the first two cannot be told apart."""

    month: str
    has_invoice: bool
    invoiced_wh: int | None
    books_wh: int
    invoiced_cents: int
    books_cents: int
    volume_cents: int | None
    other_cents: int
    booked_cents: int
    days: dict[date, Sides]  # Empty unless an invoice has lines.

    @property
    def cents(self) -> int:
        """Without an invoice the books stand, so whatever was booked is open again."""
        return self.invoiced_cents - self.books_cents if self.has_invoice else 0

    @property
    def price_cents(self) -> int | None:
        return None if self.volume_cents is None else self.cents - self.volume_cents - self.other_cents

    @property
    def open_cents(self) -> int:
        return self.cents - self.booked_cents


def difference_of(ledger: Connection, month: str, before_offset: int = LOG_END) -> Difference:
    """Beside an invoice with lines, one without them is for no day, and so counts among the other items."""
    settings, place = recorded_settings(ledger, before_offset), {"month": month, "before": before_offset}
    unit, invoices = micros_per_cent(settings.currency), rows(ledger, _INVOICES, **place)
    books_wh, books_micros = _books(ledger, month, Calendar.of(settings), before_offset)
    days = _days(rows(ledger, _DAYS, **place), books_wh, books_micros)
    energies_wh = [invoice["energy_wh"] for invoice in invoices if invoice["energy_wh"] is not None]
    invoiced_micros, other_micros = (sum(each[name] for each in invoices) for name in ("amount_micros", "other_micros"))
    if days:
        other_micros = invoiced_micros - sum(day.invoiced_micros for day in days.values())
    invoiced_wh = sum(energies_wh) if energies_wh else None
    whole = Sides(invoiced_wh, invoiced_micros - other_micros, books_wh.total(), books_micros.total())
    volumes_micros = [part.volume_micros for part in days.values() or [whole]]
    return Difference(
        month=month,
        has_invoice=bool(invoices),
        invoiced_wh=invoiced_wh,
        books_wh=whole.books_wh,
        invoiced_cents=sum(nearest(invoice["amount_micros"], unit) for invoice in invoices),
        books_cents=nearest(whole.books_micros, unit),
        volume_cents=None if None in volumes_micros else nearest(sum(filter(None, volumes_micros)), unit),
        other_cents=nearest(other_micros, unit),
        booked_cents=value(ledger, _BOOKED, **place),
        days=days,
    )


def invoiced_months(ledger: Connection) -> list[Difference]:
    """Every month for which an invoice was ever entered, in order."""
    return [difference_of(ledger, month) for (month,) in ledger.execute(_MONTHS).fetchall()]


def check_booking(ledger: Connection, offset: int, event: AdjustmentMade) -> None:
    """No more can be booked than is open at that place in the log, so nothing is booked twice."""
    month, settings = event.month or "", recorded_settings(ledger, offset)
    open_cents = difference_of(ledger, month, offset).open_cents
    if not open_cents:
        raise InputError(f"no difference from the trader's invoice is open for {month_name(month)}")
    if event.at < span_of(month, Calendar.of(settings))[1]:
        raise InputError(f"{month_name(month)} has not ended yet, so its difference is still changing")
    if not min(open_cents, 0) <= event.amount_cents <= max(open_cents, 0):
        amount = money_with_currency(open_cents * micros_per_cent(settings.currency), settings.currency)
        raise InputError(f"the open difference for {month_name(month)} is {amount}; book that, or a part of it")


def _books(ledger: Connection, month: str, calendar: Calendar, before: int) -> tuple[Counter[date], Counter[date]]:
    """Each day's energy, which includes that of storage, and its income."""
    (start, end), energy_wh, micros = span_of(month, calendar), Counter[date](), Counter[date]()
    for period, wh, income in ledger.execute(_PERIODS, {"start": start, "end": end, "before": before}).fetchall():
        day = calendar.day_of(period)
        energy_wh[day] += wh
        micros[day] += income
    return energy_wh, micros


def _days(lines: list[Row], books_wh: Counter[date], books_micros: Counter[date]) -> dict[date, Sides]:
    """A day that the invoice lacks was invoiced at nothing."""
    invoiced = {line["day"]: (line["energy_wh"], line["amount_micros"]) for line in lines}
    nothing = (0 if any(line["energy_wh"] is not None for line in lines) else None, 0)
    days = sorted({*invoiced, *books_wh}) if lines else []
    return {day: Sides(*invoiced.get(day, nothing), books_wh[day], books_micros[day]) for day in days}
