"""Cents and months. A cent stands for a currency's smallest unit, which may be a whole yen or a thousandth."""

import calendar as names
from datetime import date
from decimal import Decimal

from fairwatt.errors import InputError
from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.periods import ONE_DAY, Calendar


def micros_per_cent(currency: str) -> int:
    return int(10 ** (6 - decimals_of(currency)))


def cents_to_decimal(cents: int, currency: str) -> Decimal:
    """
    >>> [str(cents_to_decimal(29, currency)) for currency in ("EUR", "JPY", "KWD")]
    ['0.29', '29', '0.029']
    """
    return Decimal(cents).scaleb(-decimals_of(currency))


def to_cents(amount: Decimal, currency: str) -> int:
    """Refuses an amount that is not a whole number of cents.

    >>> to_cents(Decimal("-0.29"), "EUR")
    -29
    """
    if not amount.is_finite() or not -(10**15) < amount < 10**15:
        raise InputError("the amount is too large")
    if amount != round(amount, decimals := decimals_of(currency)):
        raise InputError(f"an amount in {currency} has at most {decimals} decimals")
    return int(amount.scaleb(decimals))


def nearest(dividend: int, divisor: int) -> int:
    """Divides exactly, and rounds a half away from zero, as `nearest_sql` does.

    >>> nearest(15, 10), nearest(-15, 10), nearest(14, 10)
    (2, -2, 1)
    """
    size = (2 * abs(dividend) + divisor) // (2 * divisor)
    return size if dividend >= 0 else -size


def nearest_sql(dividend: str, divisor: str) -> str:
    return f"(sign({dividend}) * ((2 * abs({dividend})::HUGEINT + {divisor}) // (2 * {divisor})))::BIGINT"


def first_day_of(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def last_day_of(month: str) -> date:
    """
    >>> last_day_of("2024-02")
    datetime.date(2024, 2, 29)
    """
    return first_day_of(month_after(month)) - ONE_DAY


def month_after(month: str) -> str:
    """
    >>> month_after("2024-12")
    '2025-01'
    """
    day = first_day_of(month)
    return f"{day.year + day.month // 12}-{day.month % 12 + 1:02}"


def month_name(month: str) -> str:
    day = first_day_of(month)
    return f"{names.month_name[day.month]} {day.year}"


def span_of(month: str, calendar: Calendar) -> tuple[int, int]:
    """When a month starts and ends in the cooperative's time zone."""
    return calendar.start_of(first_day_of(month)), calendar.start_of(first_day_of(month_after(month)))
