"""How pages write times, addresses and phrases. Numbers are written by `fairwatt.reporting.formats`."""

from dataclasses import dataclass
from datetime import date, datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from markupsafe import Markup

from fairwatt.events.feedback import CORRECTION
from fairwatt.reporting import formats
from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.inputs import Flag
from fairwatt_services.back_office.books.money.units import micros_per_cent

_FLAGS = {
    Flag.NO_FORECAST: "no forecast",
    Flag.QUANTILES_SORTED: "quantiles sorted",
    Flag.NO_READING: "no reading",
    Flag.ESTIMATED: "estimated",
    Flag.NEGATIVE_READING: "negative reading",
    Flag.HOUSE_FORECAST: "house forecast",
    Flag.CURTAILED: "told to stop",
}


def url(path: str, /, **parameters: object) -> str:
    """An address with its parameters, such as ids, in the query, where any text is safe.

    >>> url("/member", id="../a b&c", page=None)
    '/member?id=..%2Fa+b%26c'
    """
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "")})
    return f"{path}?{query}" if query else path


def flags(bits: int) -> list[str]:
    return [text for flag, text in _FLAGS.items() if bits & flag]


def price_names(columns: str) -> str:
    """
    >>> price_names("day_ahead_per_mwh, up_per_mwh")
    'the day-ahead and up prices'
    """
    if columns == CORRECTION:
        return "a correction, as its amounts are too large for the books"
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
    """Writes amounts in the cooperative's currency, and times in its time zone."""

    currency: str
    timezone: str

    def money(self, micros: int | float | None) -> str:
        return formats.money(micros, self.currency)

    def exact(self, micros: int) -> Markup:
        """An amount to the millionth, with the digits below a cent set fainter."""
        text = formats.money(micros, self.currency, exact=True)
        faint = formats.EXACT_DECIMALS - decimals_of(self.currency)
        return Markup('{}<span class="faint">{}</span>').format(text[:-faint], text[-faint:])

    def cents(self, cents: int) -> str:
        return self.money(cents * micros_per_cent(self.currency))

    def local(self, instant: int) -> datetime:
        return datetime.fromtimestamp(instant, ZoneInfo(self.timezone))

    def clock(self, instant: int) -> str:
        """The hour that the autumn change repeats is named with its zone."""
        at = self.local(instant)
        return f"{at:%H:%M}" if at.replace(fold=1 - at.fold).utcoffset() == at.utcoffset() else f"{at:%H:%M %Z}"

    def when(self, instant: int | None) -> str:
        return "" if instant is None else f"{long_day(self.local(instant))}, {self.clock(instant)}"

    def stamp(self, instant: int) -> str:
        """A local time in the form that the pages' input fields accept."""
        return self.local(instant).isoformat(" ", "minutes")
