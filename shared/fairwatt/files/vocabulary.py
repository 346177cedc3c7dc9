"""Gives each column a role from its title.

Each pattern must match a whole title, once that is reduced to lower-case words without its unit and time zone.
The patterns are English, and `words` translates other languages into it.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from fairwatt.files.reading_columns import READING_COLUMNS
from fairwatt.files.times.zones import ZONE_WORDS
from fairwatt.files.units import UNIT_WORDS, Unit, unit_of, words_of
from fairwatt.files.words import Words, known_words

_OF = "(settlement ?|trading |delivery |reading |read |interval )?"
_SPAN = f"{_OF}(period|interval|delivery|valid|mtu|isp|hour|time|date)"
_WHEN = "( ?(date|time|datetime|date time|timestamp|at|of (the )?(period|interval)))?"
_ID = "( ?(id|number|no|nr|code|ref))?"

# The first that matches wins.
ROLES = {
    "member": f"member{_ID}",
    "meter": f"mpan core|(nmi|mpan|mprn|ean|gsrn|malo|prm|cups|pod|meter(ing)? ?point){_ID}|"
    "(site|asset|plant|farm|producer|"
    f"device|battery|turbine|generator|participant|meter|bm ?unit){_ID}|id|generation unit name",
    "issued_at": "issued( ?(at|on))?|(issue|publish|submission) ?(date ?)?time|(submitted|published) at",
    "received_at": "received( ?(at|on|time))?",
    "start": f"({_SPAN} ?)?(start(ing|s)?|from|begin(ning)?){_WHEN}",
    "end": f"({_SPAN} ?)?(end(ing|s)?|to|until){_WHEN}|he|half hour end time",
    "number": f"(settlement ?|trading )?(period|interval){_ID}|sp|isp|ptu|hh|half hour",
    "hour": "(delivery )?hours?",
    "time": f"{_OF}(date|day|time|period)( ?(and )?time)?|time ?stamp|dtm|ts|mtu|"
    r"minutes ?\d+|unix (time|seconds)|"
    "time (interval|range|of day)|imbalance settlement period|(market|balancing) time unit",
    "zone": "time ?zone|tz|offset",
    "resolution": "resolution( code)?|interval length|(period|interval|duration) minutes|time unit",
    "quality": "(data |reading )?quality( (flag|method|code))?|validation status",
    "status": "status|flag|read(ing)? type",
    "unit": "units?|uom|unit of measure(ment)?",
    "currency": "currency",
    "direction": "con gen|direction|flow( direction)?|import export|energy direction",
    "series": "(price |bidding |market )?(area|zone|region)( ?(id|(type |map )?code|(display )?name))?|"
    "map code|country|sequence|auction|.*provider( id)?|municipality( no)?|meter serial( number)?|category|"
    "(production|psr|fuel|business|forecast|contract|settlement run) type|channel|(nmi )?suffix|register|"
    "obis( code)?",
    **{column.name: column.titles for column in READING_COLUMNS},
    "capacity": "(installed |rated |peak |storage |battery )?capacity|(rated|peak|installed) power",
    "group": "group",
    "name": "(member |full )?name",
    "joined": "(date )?join(ed)?( (on|at|date))?",
    "left": "(date )?left( (on|at|date))?|leave date",
    "iban": "iban",
    "bic": "bic|swift( code)?",
    "charge_kw": "(max )?charg(e|ing)( power)?",
    "discharge_kw": "(max )?discharg(e|ing)( power)?",
    "min_kwh": "min(imum)?( (energy|charge))?",
    "reserve_kwh": "reserve( (energy|charge))?",
    "can_curtail": "can curtail|curtailable",
    "initial_kwh": "initial( (energy|charge))?",
    "charge_efficiency": "charg(e|ing) ?efficiency",
    "discharge_efficiency": "discharg(e|ing) ?efficiency",
    "cost_per_mwh": "cost",
    "quantile": r"(forecast )?(q|quantile) ?\d+(\.\d+)?",
    "amount": "(point )?forecast|offer|((metered|actual|net|active|read) )?(energy|power|reading|"
    "value|quantity|volume|output|generation|generated|production|export(ed)?|yield|"
    "consumption|import(ed)?|usage)( (energy|power|forecast|output))?",
    "price": "day ?ahead( price)?|(spot |imbalance |up |down )?price|up|down|spot|imbalance",
}
_PATTERNS = [(role, re.compile(pattern)) for role, pattern in ROLES.items()]
# A longer title names a start or an end if all its other words are about time, as in 'Read Date and End Time'.
_EDGES = {"start": "start(ing|s)?|from|begin(ning)?", "end": "end(ing|s)?|to|until"}
_ABOUT_TIME = "date|time|datetime|timestamp|stamp|period|interval|hour|read|reading|measurement|delivery|of|the|and|iso"
_PATTERNS += [(role, re.compile(f"(({_ABOUT_TIME}) )*({edge})( ({_ABOUT_TIME}))*")) for role, edge in _EDGES.items()]
# Meters name the energy that they take and give by OBIS code, or as A+ and A-.
_FLOW_CODES = {
    "consumption": re.compile(r"(?<![\d.])1\.(8|9|29)\.\d(?!\.?\d)|(?<![\w+-])(A\+|\+A)(?![\w+-])"),
    "export": re.compile(r"(?<![\d.])2\.(8|9|29)\.\d(?!\.?\d)|(?<![\w+-])(A-|-A)(?![\w+-])"),
}


@dataclass(frozen=True)
class Column:
    """One column of a sheet.

    `key` names it in `Sheet.cells`, `title` is what the file calls it, `name` is the reduced title, and `english` is
    that name in translation.
    """

    key: str
    title: str
    name: str
    role: str | None
    unit: Unit
    english: str = ""

    def is_named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, name) for name in (self.name, self.english))

    def mentions(self, pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", f"{self.name}, {self.english}") is not None


def column_of(key: str, title: str) -> Column:
    """
    >>> column = column_of("c0", "Period Start (UTC)")
    >>> column.name, column.role
    ('period start', 'start')
    """
    return Column(key, title, *_meaning(title[:300], known_words()))


@lru_cache(maxsize=4096)
def _meaning(title: str, words: Words) -> tuple[str, str | None, Unit, str]:
    plain = re.sub(r"(?i)(utc|gmt) ?[+-][\d:]+|\b(europe|america|asia|australia|africa|pacific)/\w+", "", title)
    plain = re.sub(r"(?i)[(\[](w|[dmyh:/. -]{5,})[)\]]|\b(ct?|p|cents?)(?=/)", "", plain)
    name = " ".join(word for word in words_of(plain) if word not in UNIT_WORDS | ZONE_WORDS | {"%"})
    english = words.english(name)
    role = _role(name) or _role(english)
    english += "".join(f" {flow}" for flow, code in _FLOW_CODES.items() if code.search(title))
    unit = unit_of(title)
    return name, "amount" if not name and unit.symbol and not unit.is_money else role, unit, english


def _role(name: str) -> str | None:
    return next((role for role, pattern in _PATTERNS if pattern.fullmatch(name)), None)


def in_english(label: str) -> str:
    return column_of("", label).english
