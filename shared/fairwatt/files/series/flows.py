"""Tells the rows of generation from those of consumption, by their labels."""

import re

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.vocabulary import Column, column_of

CONSUMPTION = (
    "(self ?)?consumption|consumed|consumers|con|import(ed)?|usage|"
    "load(?! (profile|curve))|demand|off ?take|purchased?|from (the )?grid"
)
EXPORT = "export(ed)?|feed( ?in)?|to (the )?grid"
_GENERATION = f"{EXPORT}|generation|gen|production|prod|solar"
_TARIFF = r"day|night|(off ?)?peak|shoulder|high|low|(t|tariff|rate) ?\d"
_MOST_LABELS = 50


def is_consumption(label: str) -> bool:
    return column_of("", label).mentions(CONSUMPTION)


def is_reactive(label: str) -> bool:
    return column_of("", label).mentions("reactive") or re.search(r"(?i)\b[km]?varh?\b", label) is not None


def are_tariff_registers(texts: list[str]) -> bool:
    """Whether titles or labels name one flow at different times of day, as 'Export day' and 'Export night' do."""
    meanings = [column_of("", text) for text in texts]
    flows = {" ".join(re.sub(rf"\b({_TARIFF})\b", "", meaning.english).split()) for meaning in meanings}
    return len(texts) > 1 and len(flows) == 1 and all(meaning.mentions(_TARIFF) for meaning in meanings)


def generation_only(job: Job, sheet: Sheet, columns: list[Column]) -> Sheet:
    """Leaves out the rows that any of these columns labels as consumption or reactive energy, beside generation."""
    for column in columns:
        if column.role in ("member", "meter") or column.mentions("name|source|origin|notes?|comments?|remarks?"):
            continue
        labels = sheet.distinct(column)
        unpaid = [label for label in labels[:_MOST_LABELS] if is_consumption(label) or is_reactive(label)]
        if not unpaid or len(labels) > _MOST_LABELS:
            continue
        if any(column_of("", label).mentions(_GENERATION) for label in labels if label not in unpaid):
            sheet = _without(job, sheet, column, unpaid)
        elif any(map(is_consumption, unpaid)) and _is_telling(sheet, column, unpaid == labels):
            note_consumption(job, f"the column {quote(column.title)}")
    return sheet


def _is_telling(sheet: Sheet, column: Column, is_unanimous: bool) -> bool:
    """A column of unknown purpose may only name the report, as 'Electric usage' does beside a column of exports."""
    if column.role is None and any(other.mentions(_GENERATION) for other in sheet.columns):
        return False
    return is_unanimous or column.role == "direction"


def _without(job: Job, sheet: Sheet, column: Column, labels: list[str]) -> Sheet:
    job.understood["left out"] = f"rows of {listing(labels)}"
    rest = sheet.where(~pl.col(column.key).is_in(labels).fill_null(False))
    if (who := sheet.first("member", "meter")) and (lost := set(sheet.distinct(who)) - set(rest.distinct(who))):
        job.warnings.append(f"all the rows of {listing(sorted(lost), most=5)} are consumption, and are left out")
    return rest


def note_consumption(job: Job, evidence: str) -> None:
    """Refuses a file that seems to hold consumption, which would be paid for as if it were generation.

    An import only warns, because a person reads its summary.
    """
    problem = f"{evidence} says that this is consumption, not generation"
    if not job.options.importing:
        raise job.error(f"{problem}; send what the meter exported")
    job.warnings.append(f"{problem}; as {job.kind} it would be paid for as if it had been produced")
