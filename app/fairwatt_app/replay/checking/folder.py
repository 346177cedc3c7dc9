"""Checks all that can be checked, whichever files cannot be read."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import KINDS, Folder, Kind, Table
from fairwatt.files.folder import (
    assemble_folder,
    folder_settings,
    has_house_forecasts,
    house_forecasts_in,
    read_folder,
    weather_in,
)
from fairwatt.rules.periods import format_instant
from fairwatt_app.replay.checking.coverage import check_coverage
from fairwatt_app.replay.checking.report import Report
from fairwatt_app.replay.checking.rows import RowChecks
from fairwatt_app.replay.founding import founding_events
from fairwatt_app.replay.span import Span, find_span


def check_folder(path: Path, config: Path | None) -> Report:
    """Settings that cannot be read raise `InputError`, since no file can be understood without them."""
    settings, report = folder_settings(path, config), Report()
    tables, errors = read_folder(path, settings)
    for error in errors.values():
        report.add("error", str(error))
    folder = assemble_folder(settings, {kind: tables.get(kind) or Table.empty(kind, kind) for kind in KINDS})
    for kind, table in tables.items():
        _note_reading(report, table if errors else replace(table, warnings=getattr(folder, kind).warnings))
    if {"members", "storage"} & errors.keys():
        report.add("warning", "rows are checked against the members only once the members and storage can be read")
        return report
    if {"forecasts", "readings"} & errors.keys():
        folder = replace(folder, members=_with_devices_only_added(folder, tables["members"]))
    checks = RowChecks(report, folder)
    accepted: dict[Kind, pl.DataFrame] = {
        "forecasts": checks.forecasts(),
        "readings": checks.readings(),
        "prices": checks.prices(),
        "offers": checks.offers(),
    }
    if has_house_forecasts(path, settings):
        _check_for_house(report, path, folder)
        del accepted["forecasts"]
    if span := _span(report, folder, is_whole=not errors):
        check_coverage(report, folder, span, {kind: rows for kind, rows in accepted.items() if kind in tables})
    return report


def _check_for_house(report: Report, path: Path, folder: Folder) -> None:
    report.overview.append("The house forecast counts wherever a member has none of its own.")
    try:
        house_forecasts_in(path, folder.settings)
        if weather := weather_in(path, folder.settings):
            _note_reading(report, replace(weather, rejected=weather.rejected.clear()))
    except InputError as error:
        report.add("error", str(error))


def _with_devices_only_added(folder: Folder, members: Table) -> Table:
    """Without the forecasts and readings, nothing shows that a storage owner is not also a producer."""
    added = folder.members.rows.join(members.rows, on="member", how="anti")
    return Table("members", members.name, pl.concat([members.rows, added]))


def _note_reading(report: Report, table: Table) -> None:
    if table.understood:
        facts = [table.understood[topic] for topic in ("format", "zone", "dates", "unit") if topic in table.understood]
        report.overview.append(f"{table.name}: {len(table.rows):,} usable rows ({'; '.join(facts)})")
    report.add_rows("error", table.name, table.rejected, lambda row: row["reason"])
    for warning in table.warnings:
        report.add("warning", f"{table.name}: {warning}")


def _span(report: Report, folder: Folder, *, is_whole: bool) -> Span | None:
    try:
        span = find_span(folder)
        founding_events(folder.settings, folder.members, folder.storage, span.start)
    except InputError as error:
        if is_whole:
            report.add("error", str(error))
        return None
    report.overview.append(f"{span.periods:,} periods, from {format_instant(span.start)} to {format_instant(span.end)}")
    report.add_cases("error", span.outliers, lambda row: f"{row['file']}, line {row['line']}: {row['reason']}")
    return span
