"""Reports the columns that were not used, and refuses the file if one looks like a misspelling of a known title."""

from difflib import get_close_matches

from fairwatt.events.sites import SITE_DETAILS
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import SCHEMAS
from fairwatt.files.vocabulary import Column, column_of

# A register may well have a county or a fax number, which are no misspellings.
_NOT_SUGGESTED = {"line", "country", "tax_number", "vat_number", "email", "street", "postcode", "city", *SITE_DETAILS}


def note_unused(job: Job, sheet: Sheet, used: list[Column]) -> None:
    taken, present = set(used), {column.name for column in sheet.columns}
    ours = [*SCHEMAS[job.kind].keys() - _NOT_SUGGESTED, *(["quality"] if job.kind == "readings" else [])]
    absent = {name: title for title in ours if (name := column_of("", title).name) not in present}
    unused = [c for c in sheet.columns if c not in taken and c.role in (None, "amount", "price", "quantile")]
    for column in unused:
        if not sheet.publisher and (near := get_close_matches(column.name, absent, n=1, cutoff=0.86)):
            raise job.error(
                f"the column {quote(column.title)} is not known; did you mean '{absent[near[0]]}'? "
                "If not, give it a title that is less alike"
            )
    if unused:
        job.understood["not used"] = listing((column.title for column in unused), most=6)
