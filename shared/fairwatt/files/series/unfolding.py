"""Reshapes a sheet that has one row for each day and one column for each period, so that each period is a row."""

from dataclasses import replace

import polars as pl

from fairwatt.files.job import Job
from fairwatt.files.series.choosing import Choices, label_columns
from fairwatt.files.sheets.counting import check_rows
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import shapes
from fairwatt.files.times.period_columns import period_columns
from fairwatt.files.vocabulary import Column, column_of

_DAY_AHEAD = "day ?ahead|(el)?spot|dam"
_OTHER_PRICE = "intraday|imbalance|balancing|regulating|system (buy|sell)|sbp|ssp|run"


def unfold_days(job: Job, sheet: Sheet, choices: Choices) -> Sheet:
    found = set(shapes(sheet).values())
    if "date" not in found or found & {"stamp", "clock"} or not (header := period_columns(sheet)):
        return sheet
    periods, labels = header.columns, header.labels
    check_rows(job, len(sheet.cells) * len(periods))
    job.understood["layout"] = f"a row a day, with {len(periods)} columns of periods"
    others = tuple(c for c in sheet.columns if c not in periods and c.role not in ("amount", "price") and not c.unit)
    others = tuple(replace(c, role="time") if c.role in ("start", "end") else c for c in others)
    cells = sheet.cells.select(
        "line",
        "problem",
        *(column.key for column in others),
        value=pl.concat_list(column.key for column in periods),
        **{title: pl.lit(texts, pl.List(pl.String)) for title, texts in labels.items()},
    ).explode("value", *labels)
    value = replace(column_of("value", "price" if job.kind == "prices" else "value"), unit=periods[0].unit)
    field = next(iter(choices.picked.values()), choices.price)
    if job.kind == "prices" and field is None:
        _check_is_day_ahead(job, sheet, periods[0])
    choices.picked = {value: field}
    columns = (*others, *(column_of(title, title) for title in labels), value)
    return replace(sheet, columns=columns, cells=cells, has_period_columns=True)


def _check_is_day_ahead(job: Job, sheet: Sheet, first_period: Column) -> None:
    """Asks which price a sheet holds, since its columns are titled by their periods and do not say."""
    labels = [label for column in label_columns(sheet) for label in (column.title, *sheet.distinct(column)[:20])]
    texts = [first_period, *(column_of("", text) for text in (*sheet.titles, *labels))]
    is_other = any(text.mentions(_OTHER_PRICE) for text in texts)
    is_named = sheet.publisher == "OMIE" or first_period.mentions("price") or any(t.mentions(_DAY_AHEAD) for t in texts)
    if is_other or (job.options.importing and not is_named):
        option = "--column day_ahead, --column up, --column down or --column imbalance"
        raise job.question("the file does not say which price it holds", option=option)
    if not is_named:
        job.warnings.append("the file does not say which price it holds, and it is taken as day-ahead")
