"""Conventions that each publisher's files follow without stating them.

A publisher is recognised by the column titles that its reports share.
"""

import re
from dataclasses import dataclass, replace

from fairwatt.files.job import Job, quote
from fairwatt.files.options import DateOrder, Stamp
from fairwatt.files.sheets.header import zone_in_titles
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.zones import HOUR, Zone, zone_in, zone_name
from fairwatt.files.units import words_of
from fairwatt.files.vocabulary import Column


@dataclass(frozen=True)
class Publisher:
    signs: tuple[str, ...]  # Each must match some column's title.
    zone: Zone | None = None
    date_order: DateOrder | None = "day-first"
    period_seconds: int | None = None
    currency: str | None = None
    marks: Stamp | None = None
    heading: str = ""  # If given, it must match a line above the header.


_ELEXON = "system ?(sell|buy) ?price|market ?index|data ?provider|imbalance ?volume|bm ?unit|(psr|fuel) ?type"
_ENTSOE = r"MTU\b|ISP \(|Imbalance settlement period|Balancing time unit|Resolution ?Code"
_SMARD = r".*\] ?(Original|Berechnet)|.*\[(€|Euro)/MWh\]|(Deutschland|DE/AT/LU|Biomasse|Wind O|Photovoltaik).*\["
_SMARD_ENGLISH = r".*\] ?(Original|Calculated) resolution|(Germany|DE/AT/LU|Biomass|Wind o|Photovoltaics).*\["
PUBLISHERS = {
    "NEM12": Publisher(("(?!)",), 10 * HOUR),  # This format is recognised by its record types, not by titles.
    "Elexon": Publisher(
        ("settlement ?(date|day)", rf".*({_ELEXON})|s[sb]p\b"),
        "Europe/London",
        period_seconds=1800,
        currency="GBP",
    ),
    "ENTSO-E": Publisher((rf"{_ENTSOE}|.*\b(BZN|CTA|MBA|SCA)\|",)),
    "Energinet": Publisher((r"(Hour|Time|Minutes\d+) ?(UTC|DK)$", "Price ?Area|Municipality|.*Price.*(DKK|EUR)")),
    "SMARD": Publisher(("Datum( von)?$", "Datum bis|Anfang|Uhrzeit", _SMARD), "Europe/Berlin"),
    "SMARD in English": Publisher(
        ("(Start )?date$", "End( date)?$|Time of day", _SMARD_ENGLISH), "Europe/Berlin", None
    ),
    "OMIE": Publisher((), "Europe/Madrid", currency="EUR", heading="OMIE - |MARGINALPDBC"),
    "Netz NÖ": Publisher(("Messzeitpunkt$", r"(Gemessener )?(Einspeisung|Verbrauch) \(kWh\)"), marks="end"),
}
# Columns that suggest a zone, which an option or the cooperative's own zone overrules.
_HINTS: dict[str, Zone] = {"settlement period": "Europe/London", "nmi": 10 * HOUR}

# SMARD titles a bidding zone by its name, in German or English. Users may know it by its code.
_SMARD_ZONES = (
    "de lu,de,germany,deutschland",
    "at,austria,osterreich",
    "be,belgium,belgien",
    "ch,switzerland,schweiz",
    "cz,czech republic,tschechien",
    "dk1,denmark 1,danemark 1",
    "dk2,denmark 2,danemark 2",
    "fr,france,frankreich",
    "hu,hungary,ungarn",
    "nl,netherlands,niederlande",
    "no2,norway 2,norwegen 2",
    "pl,poland,polen",
    "se4,sweden 4,schweden 4",
    "si,slovenia,slowenien",
)


def as_titled(sheet: Sheet, choice: str) -> str:
    """Translates a bidding zone's code or name into the title that a SMARD file gives it.

    Without this, DE-LU would match the column for the mean of Germany's neighbours.
    """
    if sheet.publisher not in ("SMARD", "SMARD in English"):
        return choice
    zones = (names.split(",") for names in _SMARD_ZONES)
    names = next((names for names in zones if " ".join(words_of(choice)) in names), None)
    return names[-1 if sheet.publisher == "SMARD" else -2] if names else choice


def recognise(job: Job, sheet: Sheet) -> Sheet:
    titles = [column.title.replace("_", " ") for column in sheet.columns[:100]]

    def fits(publisher: Publisher) -> bool:
        if publisher.heading and not any(re.match(publisher.heading, line) for line in sheet.titles):
            return False
        return all(any(re.match(sign, title[:300], re.IGNORECASE) for title in titles) for sign in publisher.signs)

    name = sheet.publisher or next((name for name, publisher in PUBLISHERS.items() if fits(publisher)), None)
    if name:
        job.understood["publisher"] = name
    return replace(sheet, publisher=name)


def _publisher(sheet: Sheet) -> Publisher:
    return PUBLISHERS.get(sheet.publisher or "", Publisher((), date_order=None))


def date_order_of(sheet: Sheet) -> DateOrder | None:
    return _publisher(sheet).date_order


def period_length_of(sheet: Sheet) -> int | None:
    return _publisher(sheet).period_seconds


def marks_of(sheet: Sheet) -> Stamp | None:
    return _publisher(sheet).marks


def currency_of(sheet: Sheet) -> str | None:
    return _publisher(sheet).currency


def zone_of(job: Job, sheet: Sheet, columns: tuple[Column, ...]) -> Zone:
    """Chooses the time zone for times that state none. What the file says takes precedence over the user's option."""
    labelled = sheet.first("zone")
    labels = [column.title for column in columns] + (sheet.distinct(labelled)[:1] if labelled else [])
    hints = (_HINTS[column.name] for column in sheet.columns if column.name in _HINTS)
    usual = _publisher(sheet).zone
    if sheet.publisher == "Elexon" and any(column.name == "start time" for column in columns):
        usual = 0
    sources = {
        "as the file says": next((zone for label in labels if (zone := zone_in(label)) is not None), None),
        "as the title says": zone_in_titles(sheet),
        f"as {sheet.publisher} uses": usual,
        "from --timezone": zone_in(job.options.timezone or ""),
        "the cooperative's": None if "timezone" in job.options.unset else job.settings.timezone,
        "presumed from the columns; --timezone overrules it": next(hints, None),
    }
    for source, zone in sources.items():
        if zone is not None:
            job.understood["zone"] = f"{zone_name(zone)}, {source}"
            return zone
    problem = f"the times in {quote(columns[0].title)} have no zone"
    raise job.question(problem, option="--timezone, such as Europe/Berlin, UTC or UTC+10")
