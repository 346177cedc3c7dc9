"""How pages write numbers, times and addresses. What is unknown is left blank."""

from dataclasses import dataclass
from datetime import date, datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from markupsafe import Markup

from fairwatt.rules.inputs import Flag
from fairwatt.rules.money import to_decimal
from fairwatt_services.back_office.books.money.units import cents_to_decimal, decimals_of

_FLAGS = {
    Flag.NO_FORECAST: "no forecast",
    Flag.QUANTILES_SORTED: "quantiles sorted",
    Flag.NO_READING: "no reading",
    Flag.ESTIMATED: "estimated",
    Flag.NEGATIVE_READING: "negative reading",
}


def url(path: str, /, **parameters: object) -> str:
    """Ids go in the query, where any text is safe.

    >>> url("/member", id="../a b&c", page=None)
    '/member?id=..%2Fa+b%26c'
    """
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "")})
    return f"{path}?{query}" if query else path


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:z,.{decimals}f}"


def brief(value: float, decimals: int = 6) -> str:
    """
    >>> brief(1200.0), brief(0.1250)
    ('1,200', '0.125')
    """
    return number(value, decimals).rstrip("0").rstrip(".")


def kwh(energy_wh: float | None, decimals: int = 1) -> str:
    return "" if energy_wh is None else number(energy_wh / 1000, decimals)


def energy(energy_wh: float) -> str:
    return f"{number(energy_wh / 1e6, 2)} MWh" if abs(energy_wh) >= 1e6 else f"{kwh(energy_wh)} kWh"


def flags(bits: int) -> list[str]:
    return [text for flag, text in _FLAGS.items() if bits & flag]


def price_names(columns: str) -> str:
    """
    >>> price_names("day_ahead_per_mwh, up_per_mwh")
    'the day-ahead and up prices'
    """
    *others, last = (name.removesuffix("_per_mwh").replace("_", "-") for name in columns.split(", "))
    return f"the {', '.join(others)} and {last} prices" if others else f"the {last} price"


def sentence(message: str) -> str:
    """A message that starts with the name of a file or a field keeps its spelling.

    >>> sentence("give the energy"), sentence("prices.csv: it is empty")
    ('Give the energy.', 'prices.csv: it is empty.')
    """
    start = message[:1].upper() if message.partition(" ")[0].isalpha() else message[:1]
    return f"{start}{message[1:].removesuffix('.')}."


def long_day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


@dataclass(frozen=True)
class Locale:
    currency: str
    timezone: str

    def money(self, micros: int | float | None) -> str:
        return "" if micros is None else f"{to_decimal(round(micros)):z,.{decimals_of(self.currency)}f}"

    def exact(self, micros: int) -> Markup:
        """To the millionth, with what is less than a cent set fainter."""
        text, faint = f"{to_decimal(micros):,}", 6 - decimals_of(self.currency)
        return Markup('{}<span class="faint">{}</span>').format(text[:-faint], text[-faint:])

    def cents(self, cents: int) -> str:
        return f"{cents_to_decimal(cents, self.currency):,}"

    def local(self, instant: int) -> datetime:
        return datetime.fromtimestamp(instant, ZoneInfo(self.timezone))

    def clock(self, instant: int) -> str:
        """The hour that the autumn change repeats is named with its zone."""
        at = self.local(instant)
        return f"{at:%H:%M}" if at.replace(fold=1 - at.fold).utcoffset() == at.utcoffset() else f"{at:%H:%M %Z}"

    def when(self, instant: int | None) -> str:
        return "" if instant is None else f"{long_day(self.local(instant))}, {self.clock(instant)}"

    def stamp(self, instant: int) -> str:
        """As a form takes it."""
        return self.local(instant).isoformat(" ", "minutes")
