"""Reads the columns of a members file that are about each plant's owner.

They have no part in pay, so a cell that cannot be used is left out with a warning. A closing asks for what it lacks.
"""

import polars as pl
from pydantic import ValidationError

from fairwatt.events.owners import OWNER_DETAILS, OwnerDetails
from fairwatt.files.job import Job, flag, listing, quote, quote_cell
from fairwatt.files.sheets.header import clean_text
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.vocabulary import Column
from fairwatt.settings.loading import describe

_NUMBER = "(number|no|nr|id)"
_TITLES = {
    "owner": "owner( id)?",
    "account_holder": "account ?(holder( name)?|name)",
    "legal_name": "legal ?name",
    "email": "e ?mail( address)?",
    "street": "street( address)?",
    "postcode": "post(al)? ?code|zip( code)?",
    "city": "city|town",
    "country": "country( code)?",
    "vat_treatment": "vat ?treatment",
    "vat_number": f"vat ?(registration )?{_NUMBER}",
    "tax_number": f"tax ?{_NUMBER}",
    "sort_code": "sort ?code",
    "account_number": "account ?(number|no)",
}
_BLANKS = ("-", "n/a", "#n/a")
_SHOWN_WARNINGS = 5


def owner_columns(job: Job, sheet: Sheet) -> dict[str, Column]:
    """A sort code and an account number count only together."""
    columns = {}
    for name, pattern in _TITLES.items():
        found = [column for column in sheet.columns if column.is_named(pattern)]
        if len(found) > 1:
            job.warnings.append(f"{listing(column.title for column in found)} could each be {name}, so none is used")
        elif found:
            columns[name] = found[0]
    lone = set() if {"sort_code", "account_number"} <= columns.keys() else {"sort_code", "account_number"}
    return {name: column for name, column in columns.items() if name not in lone}


def read_owners(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    """Flags a row that contradicts an earlier one of the same owner."""
    rows = rows.with_columns(_checked(job, rows, name) for name in OWNER_DETAILS if rows[name].count())
    if "sort_code" in rows.columns:
        account = (clean_text(rows["sort_code"]) + clean_text(rows["account_number"])).str.replace_all(r"[\s-]", "")
        rows = rows.with_columns(iban=pl.coalesce("iban", account))
    owner = pl.col("owner")
    for name in ("iban", *OWNER_DETAILS[1:]) if rows["owner"].count() else ():
        given = pl.col(name)
        first, line = (column.filter(given.is_not_null()).first().over(owner) for column in (given, pl.col("line")))
        reason = pl.format(f"the owner {{}} has another {name} on line {{}}; give only one", quote_cell(owner), line)
        rows = flag(rows, (owner.is_not_null() & (given != first)).fill_null(False), reason)
    _warn_of_twins(job, rows["owner"].drop_nulls().unique(maintain_order=True).to_list())
    return rows


def _checked(job: Job, rows: pl.DataFrame, name: str) -> pl.Series:
    cells: list[str | None] = []
    problems = []
    for line, text in zip(rows["line"], clean_text(rows[name]), strict=True):
        try:
            is_given = text and text.lower() not in _BLANKS
            cells.append(getattr(OwnerDetails.model_validate({name: text}), name) if is_given else None)
        except ValidationError as error:
            cells.append(None)
            problems.append(f"line {line}: {quote(text)} is left out; {describe(error)}")
    job.warnings.extend(problems[:_SHOWN_WARNINGS])
    if more := problems[_SHOWN_WARNINGS:]:
        job.warnings.append(f"{name} is left out on {len(more):,} more lines")
    return pl.Series(name, cells, pl.String)


def _warn_of_twins(job: Job, owners: list[str]) -> None:
    seen: dict[str, str] = {}
    twins = [(twin, owner) for owner in owners if (twin := seen.setdefault(owner.casefold(), owner)) != owner]
    for twin, owner in twins[:_SHOWN_WARNINGS]:
        job.warnings.append(f"{quote(twin)} and {quote(owner)} are taken as two owners; if one, spell them the same")
