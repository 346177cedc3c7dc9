"""`fairwatt check` for any folder. A pilot's has settings and members, and gets its readings later."""

from collections.abc import Iterator
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files import Folder
from fairwatt.files.folder import folder_settings, has_file
from fairwatt.files.job import listing
from fairwatt.reporting.formats import count
from fairwatt.rules.amendments import changed_keys
from fairwatt.settings import Settings
from fairwatt.settings.bank import account_problem, bic_problem
from fairwatt_app.operations.pilot.amending import edits_since, forbidden_edits
from fairwatt_app.operations.pilot.connecting import connections_of, lacking_connections
from fairwatt_app.operations.pilot.founding import plan_founding
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from fairwatt_app.replay.checking.folder import check_folder
from fairwatt_app.replay.checking.report import Report


def check_any_folder(path: Path, config: Path | None) -> Report:
    """A folder with neither forecasts nor readings is taken for a pilot's, as is one in which a pilot has run."""
    settings = folder_settings(path, config)
    record = StateFolder(path).record()
    has_series = has_file(path, "forecasts", settings) or has_file(path, "readings", settings)
    if record and record.settings and config is None:
        report = check_folder(path, None) if has_file(path, "readings", settings) else Report()
        _check_edits(report, path, record, changed_keys(record.settings, settings))
        return report
    return check_folder(path, config) if has_series or config else _check_founding(path)


def _check_edits(report: Report, path: Path, record: Record, changed: list[str]) -> None:
    report.overview.insert(0, "This pilot has been founded. Its Completeness and Rejections pages check its data.")
    for problem in forbidden_edits(changed):
        report.add("error", problem)
    for advice in edits_since(path, record):
        report.add("warning", advice)
    _check_connections(report, path, record.settings or Settings())


def _check_connections(report: Report, path: Path, settings: Settings) -> None:
    try:
        report.add("warning", "\n".join(lacking_connections(settings, connections_of(path))))
    except InputError as error:
        report.add("error", str(error))


def _check_founding(path: Path) -> Report:
    report = Report(["This is checked as a pilot's folder. A replay would also need forecasts.csv and readings.csv."])
    try:
        folder = plan_founding(path, first_day=None, is_trial=False).folder
    except InputError as error:
        report.add("error", str(error))
        return report
    members = folder.members.rows
    devices = len(folder.storage.rows)
    sizes = f"{count(len(members), 'member')} with {members['capacity_kw'].sum():,.10g} kW"
    report.overview.append(f"{folder.members.name}: {sizes}" + (f", and {count(devices, 'device')}" if devices else ""))
    for table in (folder.members, folder.storage):
        for warning in table.warnings:
            report.add("warning", f"{table.name}: {warning}")
    report.add("warning", "\n".join(_unpayable(folder, folder.settings)))
    _check_connections(report, path, folder.settings)
    return report


def _unpayable(folder: Folder, settings: Settings) -> Iterator[str]:
    """A pilot starts without bank details, but its first payout would leave these members out."""
    rows, name = folder.members.rows, folder.members.name
    for line, iban, bic in rows.drop_nulls("iban").select("line", "iban", "bic").rows():
        if problem := account_problem(iban, settings.currency) or (bic and bic_problem(bic)):
            yield f"{name}, line {line}: {problem}"
    if len(without := rows.filter(rows["iban"].is_null())["member"]):
        yield f"{name}: there is no iban for {listing(without, most=5)}, so what they earn is carried forward"
