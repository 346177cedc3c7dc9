"""Units of energy, power and price, as headers and cells write them."""

import re
import unicodedata
from dataclasses import dataclass

_SYMBOLS = {symbol.lower(): symbol for symbol in ("Wh", "kWh", "MWh", "GWh", "W", "kW", "MW", "GW")}
_SYMBOLS |= {"kwp": "kW", "mwp": "MW", "wp": "W"}
_KILOS = {"W": 0.001, "k": 1.0, "M": 1e3, "G": 1e6}
_CODES = "eur gbp dkk sek nok isk chf pln czk huf ron bgn rsd uah usd cad aud nzd jpy inr zar brl cny krw"
_CURRENCIES = {code: code.upper() for code in _CODES.split()}
_CURRENCIES |= {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "$", "kr": "kr"}
_SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD", "MXN"), "kr": ("DKK", "SEK", "NOK", "ISK")}
_CENTS = {"ct": None, "c": None, "cent": None, "cents": None, "p": "GBP", "pence": "GBP", "ore": "kr"}

UNIT_WORDS = frozenset({*_SYMBOLS, *_CURRENCIES, "per", "in"} - {"w"})


@dataclass(frozen=True)
class Unit:
    """An amount of energy or power; for a price, the currency and the energy that it buys."""

    symbol: str | None = None
    currency: str | None = None
    in_cents: bool = False

    def __bool__(self) -> bool:
        return bool(self.symbol or self.currency)

    def __str__(self) -> str:
        money = " ".join(filter(None, (self.currency, "cents" if self.in_cents else None)))
        return " per ".join(filter(None, (money, self.symbol)))

    @property
    def is_power(self) -> bool:
        return self.symbol is not None and self.symbol.endswith("W")

    @property
    def is_money(self) -> bool:
        return self.currency is not None or self.in_cents

    @property
    def kilos(self) -> float:
        """The size of this unit in kWh, or in kW if it is power."""
        return _KILOS[(self.symbol or "k")[0]]

    @property
    def per_mwh(self) -> float:
        """The factor that converts a price in this unit to a price per MWh."""
        return (10 if self.in_cents else 1000) / self.kilos

    def completed_by(self, other: "Unit") -> "Unit":
        sized = self if self.symbol else other
        return Unit(sized.symbol, self.currency or other.currency, sized.in_cents)

    def allows(self, currency: str) -> bool:
        return self.currency in (None, currency) or currency in _SHARED_SIGNS.get(self.currency or "", ())

    def agrees_with(self, other: "Unit") -> bool:
        """Whether nothing that this unit states contradicts the other."""
        same_size = self.symbol is None or (self.symbol, self.in_cents) == (other.symbol, other.in_cents)
        return same_size and (self.currency is None or self.allows(other.currency or "") or other.allows(self.currency))


def words_of(title: str) -> list[str]:
    """
    >>> words_of("SpotPriceEUR"), words_of("Énergie [kWh]")
    (['spot', 'price', 'eur'], ['energie', 'kwh'])
    """
    text = unicodedata.normalize("NFKD", title[:300]).replace("ø", "o").replace("∅", " mean ")
    text = "".join(character for character in text if not unicodedata.combining(character))
    text = re.sub(r"(?i)(?<![^\W_])(k(?=[ _]wh?(?![a-z]))|[mg](?=[ _]wh(?![a-z])))[ _]", _prefix, text)
    text = re.sub(r"(?i:[kmg]wh)(?![a-z])|(?<!\d)(?:[kMG]W|Wh)p?(?![a-z])", lambda m: f" {m[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W_]+(?:\.\d+)?|[€£$%]", text.lower())


def _prefix(found: re.Match[str]) -> str:
    """Tools that split titles into words turn kWh into 'K Wh' or 'k_wh', which must not be read as Wh."""
    return found[1].replace("K", "k")


def unit_of(title: str) -> Unit:
    """
    >>> str(unit_of("Preis (ct/kWh)")), str(unit_of("OffshoreWindLt100MW_MWh"))
    ('cents per kWh', 'MWh')
    """
    # This is a plant's size, as in 'Turbine 2MW', and not a unit.
    words = words_of(re.sub(r"\d[kMG]Wp?(?![A-Za-z])", "", title[:300]))
    is_watts = re.search(r"^w$|[(\[]w[)\]]|power[ _]w$", title.strip(), re.IGNORECASE)
    places = [index for index, word in enumerate(words) if word in _SYMBOLS and (word != "w" or is_watts)]
    currency = next((_CURRENCIES[word] for word in words if word in _CURRENCIES), None)
    if code := re.search(r"\b([A-Z]{3})\s*/\s*[kM]Wh", title[:300]):
        currency = currency or code[1]
    if not places:
        return Unit(None, currency)
    before = [word for word in words[: places[-1]] if word != "per"][-1:]
    in_cents = bool(before) and before[0] in _CENTS and ("/" in title or "per" in words)
    return Unit(_SYMBOLS[words[places[-1]]], currency or (_CENTS[before[0]] if in_cents else None), in_cents)


def is_only_a_unit(text: str) -> bool:
    words = words_of(text)
    return bool(words) and all(word in UNIT_WORDS or word in _CENTS or word in "w%" for word in words)
