"""Rows that share a member and a time: repeats, conflicts, and parts to be added up."""

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, flag, listing, quote
from fairwatt.files.reading_columns import tags_in
from fairwatt.files.series.choosing import label_columns, label_hint
from fairwatt.files.series.flows import are_tariff_registers
from fairwatt.files.series.tags import combined_tags, tag_counts
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.vocabulary import Column
from fairwatt.rules.periods import format_instant

KEY = ["member", "start", "known_at"]


def settle_repeats(job: Job, sheet: Sheet, rows: pl.DataFrame, fields: list[str]) -> pl.DataFrame:
    """Leaves one row without a problem for each key and `part`."""
    if "part" in rows.columns and _parts_take_turns(job, sheet, rows):
        rows = rows.with_columns(parts_take_turns=True)
    key = [name for name in (*KEY, "part") if name in rows.columns and rows[name].count()]
    hashes = rows.select(pl.struct(key or "start").hash()).to_series()
    if hashes.n_unique() == len(rows):
        return rows
    is_shared = hashes.is_duplicated()
    alone, shared = rows.filter(~is_shared), rows.filter(is_shared).sort("line")
    if job.kind == "prices":
        return pl.concat([alone, _merge_prices(job, sheet, shared, key, fields)])
    _refuse_mixed_series(job, sheet, shared, key)
    values = [*fields, "length", *tags_in(rows)]
    content = pl.struct(values)
    shared = shared.with_columns(
        winner=pl.col("line").last().over(key), wins=content.eq_missing(content.last().over(key))
    )
    reason = pl.format("line {} gives another value for the same period, and replaces this one", "winner")
    shared = flag(shared, ~pl.col("wins"), reason).unique([*key, *values], maintain_order=True)
    return pl.concat([alone, shared.drop("winner", "wins")])


def _parts_take_turns(job: Job, sheet: Sheet, rows: pl.DataFrame) -> bool:
    """Whether the parts are day and night registers, of which a period normally has one.

    Both count in a period in which the tariff changes. Parts under other names must never share a period.
    """
    parts = rows.group_by("member", "start").agg(pl.col("part").n_unique())["part"]
    shared = (parts > 1).sum()
    named = [list(job.options.columns), *(sheet.distinct(column)[:100] for column in label_columns(sheet))]
    named += [[c.title for c in sheet.columns if choice.casefold() in c.title.casefold()] for choice in named[0]]
    if any(map(are_tariff_registers, named)):
        return 2 * shared <= len(parts)
    if shared or rows["part"].n_unique() < 2:
        return False
    job.warnings.append("the values to add never share a period, so they are taken as registers that take turns")
    return True


def _merge_prices(job: Job, sheet: Sheet, shared: pl.DataFrame, key: list[str], fields: list[str]) -> pl.DataFrame:
    differs = pl.any_horizontal(pl.col(name).drop_nulls().n_unique().over(key) > 1 for name in (*fields, "length"))
    if len(clashes := shared.filter(differs).sort(*key, "line")):
        first = clashes.filter(pl.col("start") == clashes["start"][0]).unique([*fields, "length"], maintain_order=True)
        raise two_series(job, sheet, first["line"].to_list()[:2], clashes["start"][0])
    return shared.group_by(key, maintain_order=True).agg(pl.exclude(key).drop_nulls().first()).select(shared.columns)


def _refuse_mixed_series(job: Job, sheet: Sheet, shared: pl.DataFrame, key: list[str]) -> None:
    """Rows of two zones or channels do not replace each other."""
    labels = sheet.having("series", "direction", "meter") if sheet.having("member") else label_columns(sheet)
    labels = [column for column in labels if column.role != "status"]
    if not labels:
        return
    series = sheet.cells.select("line", series=pl.struct(column.key for column in labels).hash()).unique("line")
    groups = shared.join(series, on="line", maintain_order="left").unique([*key, "series"], maintain_order=True)
    mixed = groups.group_by(key, maintain_order=True).agg("line").filter(pl.col("line").list.len() > 1)
    if len(mixed):
        raise two_series(job, sheet, mixed["line"][0].to_list()[:2], mixed["start"][0])


def two_series(job: Job, sheet: Sheet, lines: list[int], start: int) -> InputError:
    pair = sheet.where(pl.col("line").is_in(lines))
    problem = f"lines {min(lines)} and {max(lines)} give two {job.kind} for {format_instant(start)}"
    differing: list[Column] = [
        c for c in (*label_columns(sheet), *sheet.having("resolution")) if pair.cells[c.key].n_unique() > 1
    ]
    if not differing:
        return job.error(f"{problem}; remove one, or add a column received_at to say which came later")
    column = differing[0]
    problem += f"; choose by the column {quote(column.title)}, which holds {listing(sheet.distinct(column))}"
    return job.question(problem, option=label_hint(job, sheet, column), edit="keep the rows of one")


def add_parts(rows: pl.DataFrame, fields: list[str], count: int) -> pl.DataFrame:
    """Sums the columns or channels that were chosen together.

    A sum that lacks a part is unknown, unless `settle_repeats` found that the parts take turns.
    """
    group, counts = [*KEY, "length"], tag_counts(rows)
    if "parts_take_turns" in rows.columns:
        rows, count = rows.drop("parts_take_turns"), 1
    rows = flag(rows, pl.col("problem").is_null().sum().over(group) < count, "another of the values to add is missing")
    sums = (
        rows.filter(pl.col("problem").is_null())
        .group_by(group, maintain_order=True)
        .agg(
            pl.exclude(*group, *fields).first(),
            *(counted.sum().alias(name) for name, counted in counts.items()),
            *(pl.when(pl.col(name).count() >= count).then(pl.col(name).sum().round(9)) for name in fields),
        )
    )
    return pl.concat([sums.with_columns(**combined_tags(rows)).select(rows.columns), rows.drop_nulls("problem")])
