"""Reads an import's files onto one grid of periods, and writes them as one."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import Kind, ReadOptions, Table, instant_text, read_table
from fairwatt.files.job import listing
from fairwatt.files.table import KNOWN_AT
from fairwatt.files.units import Unit
from fairwatt.files.writing import with_quality, write_whole
from fairwatt.settings import Settings
from fairwatt_app.replay.importing.merging import merge, with_blank_prices
from fairwatt_app.replay.importing.summary import describe_file, describe_rows

_ALWAYS_WRITTEN = ("member", "period_start", "day_ahead_per_mwh", "energy_kwh", "offer_kwh")


def import_files(kind: Kind, paths: list[Path], out: Path, settings: Settings, options: ReadOptions) -> Iterator[str]:
    """Yields the summary's lines. Nothing is written unless every file is understood."""
    if out.exists() and any(path.exists() and out.samefile(path) for path in paths):
        raise InputError(f"{out}: this is one of the files to read; give --out another name")
    tables = _read_all(kind, paths, settings, options)
    _check_together(tables, options)
    step = 60 * (tables[0].period_minutes or settings.period_minutes)
    for table in tables:
        yield from describe_file(table, step)
    rows, replaced = merge(kind, tables)
    if rows.is_empty():
        raise InputError(f"{listing(paths)}: there are no {kind} to write")
    write_whole(_as_file(kind, with_blank_prices(rows, step) if kind == "prices" else rows), out)
    yield f"Wrote {out}: {len(rows):,} {kind} in {step // 60}-minute periods, with times in UTC"
    if replaced:
        yield f"  warning: {replaced:,} values differ between the files, and the later file's are kept"
    if len(tables) > 1:
        yield from describe_rows(kind, rows, step)


def _read_all(kind: Kind, paths: list[Path], settings: Settings, options: ReadOptions) -> list[Table]:
    """With no period given, prices take the files' shortest, and energy their longest."""
    tables = [read_table(kind, path, name=str(path), settings=settings, options=options) for path in paths]
    found = [table.period_minutes or 0 for table in tables if len(table.rows)] or [tables[0].period_minutes or 0]
    minutes = min(found) if kind == "prices" else max(found)
    settings = settings.model_copy(update={"period_minutes": minutes})
    options = replace(options, unset=options.unset - {"period_minutes"})
    return [
        table
        if table.period_minutes == minutes
        else read_table(kind, path, name=table.name, settings=settings, options=options)
        for path, table in zip(paths, tables, strict=True)
    ]


def _check_together(tables: list[Table], options: ReadOptions) -> None:
    if unused := [choice for choice in options.columns if not any(choice in t.used_choices for t in tables)]:
        raise InputError(f"--column {listing(unused)} fits no column or label in {listing(t.name for t in tables)}")
    priced = {table.currency: table.name for table in tables if table.currency}
    if priced and not any(all(Unit(None, other).allows(one) for other in priced) for one in priced):
        found = " and ".join(f"{name} is in {currency}" for currency, name in priced.items())
        raise InputError(f"{found}; Fairwatt converts no currency, so merge only prices in the cooperative's")


def _as_file(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    if kind == "readings":
        rows = with_quality(rows)
    rows = rows.with_columns(instant_text(pl.col(name)) for name in ("period_start", KNOWN_AT[kind]))
    return rows.select(name for name in rows.columns if name in _ALWAYS_WRITTEN or rows[name].count())
