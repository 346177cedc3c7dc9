"""Rewrites rarer ways of telling the time as the usual ones, before the columns of times are chosen."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import TIME_ROLES, shapes
from fairwatt.files.times.period_columns import period_columns
from fairwatt.files.times.spelling import DATE, midnight_of
from fairwatt.files.vocabulary import Column, column_of
from fairwatt.files.words import known_words, spellings

_HOURS = r"^(?<day>.*\d[.,]?\s+)?(?<first>[0-2]?\d)\s*[-\u2013]\s*(?<last>[0-2]?\d)$"
_QUARTER = r"^H(?<hour>\d{1,2})Q(?<quarter>[1-4])$"
_ANY_DATE = (
    r"\b(\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d\d?\.? [^\W\d]{3,10} \d{4}|"
    r"[^\W\d]{3,10} \d\d?,? \d{4})\b"
)
_MADE = "created|issued|printed|exported|generated|downloaded|published|updated?"


def rewrite_times(job: Job, sheet: Sheet) -> Sheet:
    for column in sheet.having(*TIME_ROLES) + [column for column in sheet.columns[:3] if not column.role]:
        if not sheet.mostly(column, r"^\d{4}-\d\d-\d\d[T ]\d\d:"):
            sheet = _numbered_quarters(_hour_ranges(sheet, column), column)
    sheet = _date_from_parts(_without_clock_words(sheet))
    found = set(shapes(sheet).values())
    if not found:
        sheet = _with_untitled_times(sheet)
        found = set(shapes(sheet).values())
    if not found & {"stamp", "date"} and (found or period_columns(sheet) or job.options.date):
        return sheet.with_column(column_of("day", "date"), pl.lit(_only_day(job, sheet)))
    if job.options.date:
        job.warnings.append("--date is not applied, since the rows have dates of their own")
    return sheet


def _clock_word() -> str:
    return rf"(?i)\b({'|'.join(spellings(known_words().dates, 'clock'))})\b\.?\s*"


def _without_clock_words(sheet: Sheet) -> Sheet:
    for column in sheet.having(*TIME_ROLES):
        if sheet.mostly(column, _clock_word()):
            sheet = sheet.with_column(column, pl.col(column.key).str.replace_all(_clock_word(), "").str.strip_chars())
    return sheet


def _hour_ranges(sheet: Sheet, column: Column) -> Sheet:
    """Writes '00 - 01' as '00:00 - 01:00', also after a date."""

    def parts(text: pl.Series) -> pl.DataFrame:
        return text.str.replace_all(_clock_word(), "").str.strip_chars().str.extract_groups(_HOURS).struct.unnest()

    hours = (pl.col("last").cast(pl.Int64, strict=False) - pl.col("first").cast(pl.Int64, strict=False)) % 24
    sample = sheet.sample(column)
    if not sheet.mostly(column, r"\d\s*[-\u2013]\s*\d") or 2 * len(parts(sample).filter(hours == 1)) <= len(sample):
        return sheet
    ranges = pl.format("{}{}:00 - {}:00", pl.col("day").fill_null(""), "first", "last")
    text = parts(sheet.cells[column.key]).select(ranges).to_series().fill_null(sheet.cells[column.key])
    return sheet.with_column(replace(column, role="time"), text)


def _numbered_quarters(sheet: Sheet, column: Column) -> Sheet:
    """Writes 'H2Q1' as period 5, of 15 minutes."""
    if not sheet.mostly(column, _QUARTER):
        return sheet
    parts = pl.col(column.key).str.extract_groups(_QUARTER).struct
    number = 4 * (parts["hour"].cast(pl.Int64, strict=False) - 1) + parts["quarter"].cast(pl.Int64)
    counted = replace(column, role="number", name="period", english="period")
    sheet = sheet.with_column(counted, number.cast(pl.String).fill_null(pl.col(column.key)))
    return sheet.with_column(column_of("resolution", "resolution"), pl.lit("15"))


def _date_from_parts(sheet: Sheet) -> Sheet:
    """Joins columns of years, months and days, and columns of hours and minutes."""
    named = {column.english: column for column in sheet.columns[:20]}
    for names, mark in ((("year", "month", "day"), "-"), (("hour", "minute"), ":")):
        parts = [named[name] for name in names if name in named and sheet.mostly(named[name], r"^\d{1,4}$")]
        if len(parts) == len(names):
            text = pl.concat_str((pl.col(part.key).str.zfill(2) for part in parts), separator=mark)
            sheet = sheet.with_column(replace(parts[-1], role="time"), text).without(*parts[:-1])
    return sheet


def _with_untitled_times(sheet: Sheet) -> Sheet:
    """Takes the first column for the time, whatever its title, if it holds times or counts a day's hours."""
    first = sheet.columns[0]
    if sheet.mostly(first, rf"{DATE}.*\d:\d\d") and first.role in ("meter", "series", "name"):
        return sheet.with_column(replace(first, role="time"), pl.col(first.key))
    cells = [] if first.role else sheet.cells[first.key].head(26).to_list()
    is_counted = 23 <= len(cells) <= 25 and cells == [str(hour) for hour in range(1, len(cells) + 1)]
    if is_counted or (cells and sheet.mostly(first, r"^\d\d?:\d\d")):
        return sheet.with_column(replace(first, role="hour", english="hour"), pl.col(first.key))
    return sheet


def _only_day(job: Job, sheet: Sheet) -> str:
    """The day of a file whose rows have no date. It is the one that `--date` gives, or the one above the header."""
    cells = (pl.col(column.key).str.contains(_ANY_DATE) for column in sheet.columns[:3])
    if len(lines := sheet.cells.filter(pl.any_horizontal(cells))["line"]):
        raise job.error("a date stands between the rows; give every row its date in a column", line=lines[0])
    if job.options.date:
        with suppress(ValueError):
            return date.fromisoformat(job.options.date).isoformat()
        raise job.error(f"--date {quote(job.options.date)} is not a date such as 2024-01-31")
    texts = [*sheet.titles, *(column.title for column in sheet.columns[:20])]
    days = list(dict.fromkeys(day for text in texts for day in _days_in(text[:500])))
    if len(days) != 1:
        problem = f"the day could be {listing(days)}" if days else "no column gives the date"
        raise job.question(problem, option="--date, such as 2024-01-31", edit="add a column of dates")
    job.understood["day"] = f"{quote(days[0])}, as the title says"
    return days[0]


def _days_in(text: str) -> list[str]:
    """The dates in a line, except those that say when the file was made."""
    pieces = re.split(_ANY_DATE, text)
    return [
        day
        for before, day, after in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False)
        if (midnight_of(day, "day-first") or midnight_of(day, "month-first"))
        and not column_of("", before[-30:]).mentions(_MADE)
        and not re.match(r"\W{1,3}(?!0?0:00)\d\d?:\d\d", after)
    ]
