"""The steps from a file to an invoice's lines. One bad line refuses the file, since its sum would be wrong."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.numbers import read_numbers
from fairwatt.files.options import ReadOptions
from fairwatt.files.reading import NO_OPTIONS
from fairwatt.files.sheets.header import total_pattern
from fairwatt.files.sheets.opening import open_sheet
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.trader.columns import InvoiceColumns, find_columns
from fairwatt.files.trader.days import Days, find_days
from fairwatt.files.trader.labels import CHARGE_LINE, SUM_LINE, TAX_LINE
from fairwatt.files.vocabulary import Column, in_english
from fairwatt.rules.currencies import decimals_of
from fairwatt.rules.money import to_decimal
from fairwatt.settings import Settings

MAX_LINES = 100_000

_REMEDIES = {"--decimal": "choose the decimal mark", "--date-order": "choose the order of day and month"}


@dataclass(frozen=True)
class InvoiceLine:
    """A line without a day is a charge, or some other item that is for no day's energy."""

    day: date | None
    energy_wh: int | None
    amount_micros: int


@dataclass(frozen=True)
class InvoiceLines:
    lines: list[InvoiceLine]
    has_energy: bool
    notes: list[str]  # How the file was read, and what was left out.


class _InvoiceJob(Job):
    def question(self, problem: str, *, option: str, edit: str | None = None, line: int | None = None) -> InputError:
        """An invoice is only ever uploaded, so no option of `fairwatt import` can answer."""
        flag = option.split()[0].rstrip(",")
        fixes = ["keep only the one with the lines"] if flag == "--sheet" else [_REMEDIES.get(flag), edit]
        return self.error(f"{problem}; {', or '.join(filter(None, fixes)) or 'save it as CSV in UTF-8'}", line=line)


@dataclass(frozen=True)
class _Row:
    number: int
    time: str | None
    labels: list[str]
    problem: str | None
    line: InvoiceLine
    has_amount: bool
    is_long: bool

    def says(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(label) or pattern.search(in_english(label)) for label in self.labels)

    @property
    def is_sum(self) -> bool:
        return self.says(SUM_LINE) or self.says(re.compile(total_pattern()))


def read_invoice_lines(
    source: Path | bytes, *, name: str, settings: Settings, options: ReadOptions = NO_OPTIONS
) -> InvoiceLines:
    """Reads a table with a day or a time, an amount before VAT and, if it has one, the energy.

    Totals and VAT are left out. Of the options, those for the decimal mark and the order of dates apply.
    """
    job = _InvoiceJob("offers", name, settings, replace(options, max_rows=MAX_LINES))  # Offers too have no members.
    sheet = open_sheet(job, source)
    if sheet.cells.is_empty():
        raise job.error("there are no lines below the header")
    days = find_days(job, sheet)
    columns = find_columns(job, sheet, days.columns)
    rows = list(_rows(job, sheet, days, columns))
    sums, taxes = [row for row in rows if row.is_sum], [row for row in rows if row.says(TAX_LINE) and not row.is_sum]
    items = [row for row in rows if not row.is_sum and not row.says(TAX_LINE)]
    lines = [_line(job, row) for row in items]
    if not any(line.day for line in lines):
        raise job.error("no line has both a day and an amount")
    used = listing(column.title for column in columns.units)
    notes = [f"Read {len(lines):,} lines from {used}.", *_notes(job, sums, taxes, lines)]
    if columns.unused:
        notes.append(f"Columns not used: {listing((column.title for column in columns.unused), most=8)}.")
    if columns.energy and (blank := sum(line.energy_wh is None for line in lines if line.day)):
        notes.append(f"Lines with a day and an amount but no energy, which counts as 0: {blank:,}.")
    return InvoiceLines(lines, columns.energy is not None, notes)


def _rows(job: Job, sheet: Sheet, days: Days, columns: InvoiceColumns) -> Iterator[_Row]:
    """Those that hold a number. Any other is a heading or a remark."""
    values = read_numbers(job, sheet, columns.units, ceiling=None).iter_rows(named=True)
    cells = sheet.cells.iter_rows(named=True)
    for cell, value, time, day, is_long in zip(cells, values, days.texts, days.days, days.are_long, strict=True):
        unread = [c for c in columns.units if value[c.key] is not None and not math.isfinite(value[c.key])]
        problems = (f"{quote(cell[c.key])} in {quote(c.title)} is not a number" for c in unread)
        numbers = {
            c: Decimal(repr(value[c.key])) for c in columns.units if c not in unread and value[c.key] is not None
        }
        labels = [cell[column.key] for column in columns.labels] + [None if day else time]
        if numbers or unread or cell["problem"]:
            energy_wh, micros = _energy_and_amount(columns, numbers)
            line, problem = InvoiceLine(day, energy_wh, micros or 0), cell["problem"] or next(problems, None)
            yield _Row(cell["line"], time, list(filter(None, labels)), problem, line, micros is not None, is_long)


def _energy_and_amount(columns: InvoiceColumns, numbers: dict[Column, Decimal]) -> tuple[int | None, int | None]:
    energy_wh = None
    if columns.energy and columns.energy in numbers:
        energy_wh = numbers[columns.energy] * round(1000 * columns.units[columns.energy].kilos)
    micros = numbers[columns.amount].scaleb(6) if columns.amount and columns.amount in numbers else None
    if columns.price and columns.price in numbers and energy_wh is not None:
        micros = energy_wh * numbers[columns.price] * Decimal(repr(columns.units[columns.price].per_mwh))
    return None if energy_wh is None else round(energy_wh), None if micros is None else round(micros)


def _line(job: Job, row: _Row) -> InvoiceLine:
    if problem := row.problem or _problem(row):
        raise job.error(problem, line=row.number)
    return InvoiceLine(None, None, row.line.amount_micros) if row.says(CHARGE_LINE) or not row.line.day else row.line


def _problem(row: _Row) -> str | None:
    if not row.has_amount and (row.line.energy_wh or not row.line.day):
        return "the line has no amount; give one, if only 0"
    if row.is_long and not row.says(CHARGE_LINE):
        return "the line covers several days; give a line for each day, or enter the invoice's totals instead"
    if row.line.day or row.says(CHARGE_LINE):
        return None
    if row.time and row.time[0].isdigit():
        return f"{quote(row.time)} is not a date and time; write it as 2024-06-01 or 2024-06-01T12:00Z"
    if row.line.energy_wh or not row.labels:
        return "the line has no day; give it one or, if it is a sum of other lines, call it Total"
    return None


def _notes(job: Job, sums: list[_Row], taxes: list[_Row], lines: list[InvoiceLine]) -> Iterator[str]:
    for what, rows in (("totals", sums), ("VAT", taxes)):
        if rows:
            more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
            yield f"Left out as {what}: line {', '.join(str(row.number) for row in rows[:5])}{more}."

    def money(micros: int) -> str:
        return f"{to_decimal(micros):,.{decimals_of(job.settings.currency)}f}"

    found = sum(line.amount_micros for line in lines)
    with_tax = found + sum(row.line.amount_micros for row in taxes)
    stated = [money(row.line.amount_micros) for row in sums if row.has_amount and not row.line.day]
    if stated and not {money(found), money(with_tax)} & set(stated):
        yield f"The lines come to {money(found)}, but the file's last total is {stated[-1]}."
