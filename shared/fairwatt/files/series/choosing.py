"""Narrows a sheet to the columns and rows that `--column` names, and to generation."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.numbers import NUMBER
from fairwatt.files.publishers import as_titled
from fairwatt.files.reading_columns import holding
from fairwatt.files.series.auctions import day_ahead_only, one_auction
from fairwatt.files.series.flows import EXPORT, are_tariff_registers, generation_only, is_consumption, is_reactive
from fairwatt.files.series.side_by_side import one_table
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.sheets.titles import VALUE_ROLES, refuse_twins
from fairwatt.files.times.finding import TIME_ROLES
from fairwatt.files.times.period_columns import period_columns
from fairwatt.files.times.rewriting import rewrite_times
from fairwatt.files.times.spelling import DATE
from fairwatt.files.units import words_of
from fairwatt.files.vocabulary import Column, column_of

_LABEL_ROLES = ("series", "direction", "member", "meter", "unit", "currency", "status")
_ASSIGNABLE_ROLES = ("member", "start", "end", "time", "number", "issued_at", "received_at", "quality")


@dataclass
class Choices:
    """What `--column` selected.

    `picked` maps each column of values to the field that it fills, if one was named. `kept` maps each column of labels
    to the labels whose rows are kept. `loose` has the picked columns that shared a choice with others. `price` is
    the field that a sheet with a column a period fills.
    """

    picked: dict[Column, str | None] = field(default_factory=dict)
    kept: dict[Column, list[str]] = field(default_factory=lambda: defaultdict(list))
    loose: set[Column] = field(default_factory=set)
    price: str | None = None


def label_columns(sheet: Sheet) -> list[Column]:
    """Columns of text that may tell one series from another."""
    unknown = (column for column in sheet.columns[:50] if column.role is None and len(sheet.sample(column)))
    texts = [column for column in unknown if not sheet.mostly(column, f"{NUMBER}|{DATE}")]
    return sheet.having(*_LABEL_ROLES) + texts


def choose(job: Job, sheet: Sheet) -> tuple[Sheet, Choices]:
    sheet, choices = rewrite_times(job, sheet), Choices()
    if job.kind == "prices":
        sheet = day_ahead_only(job, sheet, label_columns(sheet))
    for choice in job.options.columns:
        if (chosen := _apply(job, sheet, as_titled(sheet, choice), choices)) is not None:
            sheet = chosen
            job.used_choices.add(choice)
    for column, labels in choices.kept.items():
        sheet = sheet.where(pl.col(column.key).is_in(labels))
    if choices.kept:
        rows = (f"{quote(column.title)} is {listing(labels)}" for column, labels in choices.kept.items())
        job.understood["rows"] = f"where {' and '.join(rows)}"
    sheet = one_table(job, sheet, list(choices.picked))
    refuse_twins(job, [c for c in sheet.columns if c.role not in (*VALUE_ROLES, "quality", "status")], sheet.cells)
    if job.kind == "prices":
        return one_auction(job, sheet, list(choices.kept)), choices
    return generation_only(job, sheet, label_columns(sheet)), choices


def label_hint(job: Job, sheet: Sheet, column: Column) -> str:
    """Gives the `--column` option that keeps the likeliest of a column's labels, and never one of consumption."""
    labels = sheet.distinct(column)[:100]
    if job.kind != "prices":
        labels = [label for label in labels if not (is_consumption(label) or is_reactive(label))] or labels
        labels = [label for label in labels if column_of("", label).mentions(EXPORT)] or labels
    wanted = labels if are_tariff_registers(labels) else labels[:1]
    return " ".join(f"--column {quote(_choice_for(sheet, column, label))}" for label in wanted)


def _choice_for(sheet: Sheet, column: Column, label: str) -> str:
    """A label alone is enough unless it is a number, or a title or another column's label would match it first."""
    first = next((c for c in label_columns(sheet) if label in sheet.cells[c.key]), None)
    is_enough = first == column and not label.isdigit() and not _titled(sheet, label, exact=True)
    return label if is_enough or not column.title else f"{column.title}={label}"


def _apply(job: Job, sheet: Sheet, choice: str, choices: Choices) -> Sheet | None:
    """Applies one `--column` choice, or returns None if nothing in the file matches it.

    A match of a whole title or label is preferred to a match of a part.
    """
    for exact in (True, False):
        if columns := _titled(sheet, choice, exact=exact):
            choices.picked |= dict.fromkeys(_value_columns(job, sheet, choice, columns))
            choices.loose.update(columns if len(columns) > 1 else ())
            return sheet
        if "=" in choice and (chosen := _assign(job, sheet, choice, choices, exact=exact)):
            return chosen
        if any(_keep(job, sheet, column, choice, choices, exact=exact) for column in label_columns(sheet)):
            return sheet
    if job.kind == "prices" and column_of("", choice).role == "price" and period_columns(sheet):
        choices.price = column_of("", choice).english
        return sheet
    return None


def _matches(choice: str, text: str, *, exact: bool) -> bool:
    """Says whether a choice matches a title or label. A partial match must begin at the start of a word."""
    wanted, words = "".join(words_of(choice)), words_of(text)
    tails = ("".join(words[start:]) for start in range(len(words)))
    fits = wanted == "".join(words) if exact else any(tail.startswith(wanted) for tail in tails)
    signs_agree = choice.strip()[:1] not in ("+", "-") or choice.strip()[:3].lower() in text.lower()
    return bool(wanted) and signs_agree and fits


def _titled(sheet: Sheet, choice: str, *, exact: bool) -> list[Column]:
    if exact:
        named = [column for column in sheet.columns if _matches(choice, column.title, exact=True)]
        return [column for column in named if column.title == choice.strip()] or named
    found = [column for column in sheet.columns if _matches(choice, column.title, exact=False)]
    found = [column for column in found if column.role not in TIME_ROLES and sheet.mostly(column, NUMBER)]
    return [column for column in found if _matches(choice, column.name, exact=True)] or found


def _value_columns(job: Job, sheet: Sheet, choice: str, columns: list[Column]) -> list[Column]:
    if columns[0] in label_columns(sheet):
        problem = f"{quote(columns[0].title)} holds labels; give --column with one of them"
        raise job.error(f"{problem}, such as {label_hint(job, sheet, columns[0])}")
    if len(columns) > 1 and job.kind != "prices" and not are_tariff_registers([column.title for column in columns]):
        titles = listing(column.title for column in columns)
        raise job.error(f"--column {quote(choice)} fits {titles}; give more of the title")
    return columns


def _assign(job: Job, sheet: Sheet, choice: str, choices: Choices, *, exact: bool) -> Sheet | None:
    """COLUMN=LABEL keeps rows, and FIELD=COLUMN says what a column holds."""
    left, _, right = choice.partition("=")
    for column in _titled(sheet, left, exact=True):
        if _keep(job, sheet, column, right, choices, exact=exact):
            return sheet
    meaning, columns = column_of("", left), _titled(sheet, right, exact=exact)
    if columns and meaning.role in ("price", "amount"):
        choices.picked |= dict.fromkeys(_value_columns(job, sheet, choice, columns), meaning.name)
        return sheet
    if not columns or meaning.role not in (*_ASSIGNABLE_ROLES, *holding("word")):
        return None
    others = (column for column in sheet.columns if column != columns[0] and column.role != meaning.role)
    return replace(sheet, columns=(replace(columns[0], role=meaning.role), *others))


def _keep(job: Job, sheet: Sheet, column: Column, choice: str, choices: Choices, *, exact: bool) -> bool:
    labels = [label for label in sheet.distinct(column)[:10_000] if _matches(choice, label, exact=exact)]
    if len(labels) > 1 and not exact and not are_tariff_registers(labels):
        raise job.error(f"--column {quote(choice)} fits {listing(labels)}; give the whole label")
    if labels:
        choices.kept[column] += labels
    return bool(labels)
