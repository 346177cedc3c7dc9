"""How reports, pages and the terminal write numbers and money.

None is a value that does not apply, and is left blank. NaN is one that could not be calculated, and reads "n/a".
A value that rounds to zero never has a minus sign.
"""

import math
from decimal import Decimal

from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.money import to_decimal

NOT_AVAILABLE = "n/a"
EXACT_DECIMALS = 6  # The books keep amounts in millionths.


def _formatted(value: float | Decimal | None, specification: str) -> str:
    return "" if value is None else format(value, specification) if math.isfinite(value) else NOT_AVAILABLE


def number(value: float | Decimal | None, decimals: int = 0) -> str:
    """
    >>> number(1234.56, 1), number(-0.001, 2), number(None), number(math.nan)
    ('1,234.6', '0.00', '', 'n/a')
    """
    return _formatted(value, f"z,.{decimals}f")


def brief(value: float, decimals: int = 6) -> str:
    """A number without the zeros at the end of its decimals.

    >>> brief(1200.0), brief(0.1250)
    ('1,200', '0.125')
    """
    text = number(value, decimals)
    return text.rstrip("0").rstrip(".") if "." in text else text


def significant(value: float) -> str:
    """A number of unknown size: whole if it is large, and otherwise to four significant digits.

    >>> significant(1234567.8), significant(12.3456), significant(0.012345), significant(math.nan)
    ('1,234,568', '12.35', '0.01235', 'n/a')
    """
    return _formatted(value, ",.0f" if abs(value) >= 1000 else "z.4g")


def percent(fraction: float | None, decimals: int = 1) -> str:
    """
    >>> percent(0.1234), percent(0.1234, 0)
    ('12.3%', '12%')
    """
    return _formatted(fraction, f"z,.{decimals}%")


def change(fraction: float | None, decimals: int = 1) -> str:
    """A gain or a loss, as a percentage that always has a sign.

    >>> change(0.064), change(-0.00125, 3)
    ('+6.4%', '-0.125%')
    """
    return _formatted(fraction, f"+z,.{decimals}%")


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "period"), count(8760, "period")
    ('1 period', '8,760 periods')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def money(micros: float | None, currency: str, *, exact: bool = False) -> str:
    """An amount to the currency's smallest unit or, with `exact`, to the millionth.

    >>> [money(1_234_567_890, currency) for currency in ("EUR", "JPY", "KWD")]
    ['1,234.57', '1,235', '1,234.568']
    >>> money(-4_000, "EUR"), money(-4_000, "EUR", exact=True)
    ('0.00', '-0.004000')
    """
    amount = to_decimal(round(micros)) if micros is not None and math.isfinite(micros) else micros
    return number(amount, EXACT_DECIMALS if exact else decimals_of(currency))


def money_with_currency(micros: float, currency: str, *, exact: bool = False) -> str:
    """
    >>> money_with_currency(2_500_000, "GBP")
    '2.50 GBP'
    """
    return f"{money(micros, currency, exact=exact)} {currency}"


def kwh(energy_wh: float | None, decimals: int = 1) -> str:
    return "" if energy_wh is None else number(energy_wh / 1000, decimals)


def mwh(energy_wh: float, *, beside_wh: float | None = None) -> str:
    """Larger amounts get fewer decimals. To line up a column, pass its largest value as `beside_wh`.

    >>> mwh(900_000), mwh(900_000, beside_wh=2e8)
    ('0.900', '0.9')
    """
    size_wh = abs(energy_wh if beside_wh is None else beside_wh)
    return number(energy_wh / 1e6, 3 if size_wh < 1e8 else 1 if size_wh < 1e11 else 0)


def energy(energy_wh: float) -> str:
    """
    >>> energy(1500), energy(2_500_000)
    ('1.5 kWh', '2.50 MWh')
    """
    return f"{number(energy_wh / 1e6, 2)} MWh" if abs(energy_wh) >= 1e6 else f"{kwh(energy_wh)} kWh"


def energy_unit(largest_wh: float) -> tuple[str, float]:
    """The unit that suits a chart with this largest value, and the Wh in one such unit."""
    return ("MWh", 1e6) if largest_wh >= 1e7 else ("kWh", 1e3)
