"""Keeps the prices of the coupled day-ahead auction, in files that hold other auctions or other series too."""

import re

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.sheet import NoDataError, Sheet
from fairwatt.files.units import unit_of
from fairwatt.files.vocabulary import Column, column_of

_INTRADAY = r"intra ?day|ida ?\d?"
_FIRST = r"(?i)(sequence )?1"


def day_ahead_only(job: Job, sheet: Sheet, columns: list[Column]) -> Sheet:
    """Leaves out intraday auctions, unless `--column` names one, and rows that are labelled as energy."""
    is_wanted = any(column_of("", choice).mentions(_INTRADAY) for choice in job.options.columns)
    for column in columns:
        labels = sheet.distinct(column)[:100]
        unwanted = [label for label in labels if not is_wanted and column_of("", label).mentions(_INTRADAY)]
        if unwanted and unwanted == labels and not sheet.cells[column.key].has_nulls():
            raise job.error(f"{quote(column.title)} says that these are intraday prices; download the day-ahead ones")
        if any(unit_of(label).is_money for label in labels):
            unwanted += [label for label in labels if unit_of(label).symbol and not unit_of(label).is_money]
        if unwanted:
            job.understood["left out"] = f"rows of {listing(unwanted, most=4)}"
            sheet = sheet.where(~pl.col(column.key).is_in(unwanted).fill_null(False))
    return _with_first_sequence(sheet)


def _sequence(sheet: Sheet) -> Column | None:
    return next((column for column in sheet.having("series") if column.name == "sequence"), None)


def first_sequence(labels: list[str]) -> str | None:
    return next((label for label in labels if re.fullmatch(_FIRST, label)), None)


def _with_first_sequence(sheet: Sheet) -> Sheet:
    """A zone that has only one auction gives it no number. It is the first."""
    column = _sequence(sheet)
    if column is None:
        return sheet
    cell, labels = pl.col(column.key), sheet.distinct(column)[:100]
    first = first_sequence(labels) or ("1" if all(label.isdigit() for label in labels) else "Sequence 1")
    is_numbered = cell.is_not_null() & (cell.str.to_lowercase() != "without sequence")
    return sheet.with_column(column, pl.when(is_numbered).then(cell).otherwise(pl.lit(first)))


def one_auction(job: Job, sheet: Sheet, chosen: list[Column]) -> Sheet:
    """Stops if a later sequence would stand in for the first, which is the coupled auction, on some or all days."""
    column = _sequence(sheet)
    labels = sheet.distinct(column) if column and column not in chosen else []
    first = first_sequence(labels)
    if column is None or labels in ([], [first]) or not all(re.fullmatch(r"(?i)(sequence )?[1-3]", x) for x in labels):
        return sheet
    if first is None:
        problem = f"{quote(column.title)} holds only {listing(labels)}, which is not the coupled day-ahead auction"
        raise NoDataError(job.error(f"{problem}; download the prices again once sequence 1 is published"))
    if job.understood["format"].startswith("XML"):
        job.understood["left out"] = "auctions other than sequence 1"
        return sheet.where(pl.col(column.key) == first)
    option = quote(f"{column.title}={first}" if first.isdigit() else first)
    problem = f"the column {quote(column.title)} holds several auctions"
    raise job.question(problem, option=f"--column {option} for the coupled one", edit="keep the rows of sequence 1")
