"""Gives each column a role from its title.

Each pattern must match a whole title, once that is reduced to lower-case words without its unit and time zone.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from fairwatt.files.reading_columns import READING_COLUMNS
from fairwatt.files.times.zones import ZONE_WORDS
from fairwatt.files.units import UNIT_WORDS, Unit, unit_of, words_of

_OF = "(settlement ?|trading |delivery |reading |read |interval )?"
_SPAN = f"{_OF}(period|interval|delivery|valid|mtu|isp|hour|time|date|datum|zeit)"
_WHEN = "( ?(date|time|datetime|date time|timestamp|at|datum|zeit|of (the )?(period|interval)))?"
_ID = "( ?(id|number|no|nr|code|ref))?"

# The first that matches wins.
ROLES = {
    "member": f"member{_ID}|mitglied",
    "meter": f"nmi|mpan( core)?|ean|gsrn|malo|zahlpunkt|metering point{_ID}|(site|asset|plant|farm|producer|"
    f"device|battery|turbine|generator|participant|meter|bm ?unit){_ID}|id|generation unit name",
    "issued_at": "issued( ?(at|on))?|(issue|publish|submission) ?(date ?)?time|(submitted|published) at",
    "received_at": "received( ?(at|on|time))?",
    "start": f"({_SPAN} ?)?(start(ing|s)?|from|begin(ning|n)?|von|anfang|fra|van|debut){_WHEN}",
    "end": f"({_SPAN} ?)?(end(ing|s)?|to|until|bis|ende|til|tot|fin){_WHEN}|he|half hour end time",
    "number": f"(settlement ?|trading )?(period|interval){_ID}|sp|isp|ptu|hh|half hour|periode",
    "hour": "(delivery )?hour|stunde|uur|heure",
    "time": f"{_OF}(date|day|time|period)( ?(and )?time)?|time ?stamp|dtm|ts|mtu|datum( (uhr)?zeit)?|"
    r"(uhr)?zeit(stempel|punkt|raum)?|tag|dato|tid(spunkt)?|tijd|fecha|horodate|minutes ?\d+|"
    "time (interval|range|of day)|imbalance settlement period|(market|balancing) time unit",
    "zone": "time ?zone|tz|zeitzone|offset",
    "resolution": "resolution( code)?|interval length|(period|interval|duration) minutes",
    "quality": "(data |reading )?quality( (flag|method|code))?|qualitat",
    "status": "status|flag|read(ing)? type",
    "unit": "units?|uom|unit of measure(ment)?|einheit",
    "currency": "currency|wahrung|valuta",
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
    "initial_kwh": "initial( (energy|charge))?",
    "charge_efficiency": "charg(e|ing) ?efficiency",
    "discharge_efficiency": "discharg(e|ing) ?efficiency",
    "cost_per_mwh": "cost",
    "quantile": r"(forecast )?(q|quantile) ?\d+(\.\d+)?",
    "amount": "(point )?forecast|offer|((metered|actual|net|active) )?(energy|energie|power|leistung|reading|"
    "value|wert|quantity|volume|output|generation|generated|production|export(ed)?|yield|erzeugung|einspeisung|"
    "consumption|import(ed)?|verbrauch|usage)( (energy|power|forecast|output))?",
    "price": "day ?ahead( price)?|(spot |imbalance |up |down )?price|up|down|spot|imbalance",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in ROLES.items()}


@dataclass(frozen=True)
class Column:
    """One column of a sheet.

    `key` names it in `Sheet.cells`, `title` is what the file calls it, and `name` is the reduced title that patterns
    are matched against.
    """

    key: str
    title: str
    name: str
    role: str | None
    unit: Unit

    def mentions(self, pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", self.name) is not None


def column_of(key: str, title: str) -> Column:
    """
    >>> column = column_of("c0", "Period Start (UTC)")
    >>> column.name, column.role
    ('period start', 'start')
    """
    return Column(key, title, *_meaning(title[:300]))


@lru_cache(maxsize=4096)
def _meaning(title: str) -> tuple[str, str | None, Unit]:
    plain = re.sub(r"(?i)(utc|gmt) ?[+-][\d:]+|\b(europe|america|asia|australia|africa|pacific)/\w+", "", title)
    plain = re.sub(r"(?i)[(\[](w|[dmyh:/. -]{5,})[)\]]|\b(ct?|p|cents?)(?=/)", "", plain)
    name = " ".join(word for word in words_of(plain) if word not in UNIT_WORDS | ZONE_WORDS | {"%"})
    role = next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)
    unit = unit_of(title)
    return name, "amount" if not name and unit.symbol and not unit.is_money else role, unit
