"""How the report writes numbers. What is unknown is left blank."""

from fairwatt.rules.money import to_decimal


def money(micros: float) -> str:
    """
    >>> money(1_234_567_890), money(-4_000)
    ('1,234.57', '0.00')
    """
    return f"{to_decimal(round(micros)):z,.2f}"


def mwh(energy_wh: float, *, beside_wh: float | None = None) -> str:
    """With the decimals that suit `beside_wh`, so that a column lines up."""
    size_wh = abs(energy_wh if beside_wh is None else beside_wh)
    return f"{energy_wh / 1e6:z,.{3 if size_wh < 1e8 else 1 if size_wh < 1e11 else 0}f}"


def decimal(value: float | None) -> str:
    return "" if value is None else f"{value:z,.2f}"


def change(fraction: float | None) -> str:
    return "" if fraction is None else f"{fraction:+z,.1%}"


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "period"), count(8760, "period")
    ('1 period', '8,760 periods')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def energy_unit(largest_wh: float) -> tuple[str, float]:
    """A unit that suits a chart, and the Wh in one."""
    return ("MWh", 1e6) if largest_wh >= 1e7 else ("kWh", 1e3)
