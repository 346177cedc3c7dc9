"""Narrows a sheet to the columns and rows that `--column` names, and to generation."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.numbers import NUMBER
from fairwatt.files.publishers import as_titled
from fairwatt.files.reading_columns import holding
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import TIME_ROLES
from fairwatt.files.times.spelling import DATE
from fairwatt.files.units import words_of
from fairwatt.files.vocabulary import Column, column_of

CONSUMPTION = "consumption|consumed|con|import(ed)?|usage|load|demand|verbrauch|netzlast|(netz)?bezug|forbrug"
_GENERATION = "generation|gen|export(ed)?|production|solar|feed ?in|einspeisung"
_LABEL_ROLES = ("series", "direction", "member", "meter", "unit", "currency", "status")
_ASSIGNABLE_ROLES = ("member", "start", "end", "time", "number", "issued_at", "received_at", "quality")


@dataclass
class Choices:
    """What `--column` selected.

    `picked` maps each column of values to the field that it fills, if one was named. `kept` maps each column of labels
    to the labels whose rows are kept.
    """

    picked: dict[Column, str | None] = field(default_factory=dict)
    kept: dict[Column, list[str]] = field(default_factory=lambda: defaultdict(list))


def label_columns(sheet: Sheet) -> list[Column]:
    """Columns of text that may tell one series from another."""
    unknown = (column for column in sheet.columns[:50] if column.role is None and len(sheet.sample(column)))
    texts = [column for column in unknown if not sheet.mostly(column, f"{NUMBER}|{DATE}")]
    return sheet.having(*_LABEL_ROLES) + texts


def choose(job: Job, sheet: Sheet) -> tuple[Sheet, Choices]:
    choices = Choices()
    for choice in job.options.columns:
        if (chosen := _apply(job, sheet, as_titled(sheet, choice), choices)) is not None:
            sheet = chosen
            job.used_choices.add(choice)
    for column, labels in choices.kept.items():
        sheet = sheet.where(pl.col(column.key).is_in(labels))
    if choices.kept:
        rows = (f"{quote(column.title)} is {listing(labels)}" for column, labels in choices.kept.items())
        job.understood["rows"] = f"where {' and '.join(rows)}"
    return (sheet if job.kind == "prices" else _generation_only(job, sheet)), choices


def _apply(job: Job, sheet: Sheet, choice: str, choices: Choices) -> Sheet | None:
    """Applies one `--column` choice, or returns None if nothing in the file matches it.

    A match of a whole title or label is preferred to a match of a part.
    """
    for exact in (True, False):
        if columns := _titled(sheet, choice, exact=exact):
            choices.picked |= dict.fromkeys(_value_columns(job, sheet, choice, columns))
            return sheet
        if "=" in choice and (chosen := _assign(job, sheet, choice, choices, exact=exact)):
            return chosen
        if any(_keep(job, sheet, column, choice, choices, exact=exact) for column in label_columns(sheet)):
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
        labels = listing(sheet.distinct(columns[0]))
        raise job.error(f"{quote(columns[0].title)} holds labels; give --column with one of them: {labels}")
    if len(columns) > 1 and job.kind != "prices":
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
    if len(labels) > 1 and not exact:
        raise job.error(f"--column {quote(choice)} fits {listing(labels)}; give the whole label")
    if labels:
        choices.kept[column] += labels
    return bool(labels)


def _generation_only(job: Job, sheet: Sheet) -> Sheet:
    column = sheet.first("direction")
    labels = sheet.distinct(column) if column else []
    consumed = [label for label in labels if column_of("", label).mentions(CONSUMPTION)]
    if column is None or not consumed:
        return sheet
    if not any(column_of("", label).mentions(_GENERATION) for label in labels):
        note_consumption(job, f"the column {quote(column.title)}")
        return sheet
    job.understood["left out"] = f"rows of {listing(consumed)}"
    return sheet.where(~pl.col(column.key).is_in(consumed).fill_null(False))


def note_consumption(job: Job, evidence: str) -> None:
    """Refuses a file that seems to hold consumption, which would be paid for as if it were generation.

    An import only warns, because a person reads its summary.
    """
    problem = f"{evidence} says that this is consumption, not generation"
    if not job.options.importing:
        raise job.error(f"{problem}; send what the meter exported")
    job.warnings.append(f"{problem}; as {job.kind} it would be paid for as if it had been produced")
