"""Judges an applicant against a replay of the cooperative without it."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import Folder, ReadOptions, Table, read_table
from fairwatt.files.applicants import applicant_of
from fairwatt.files.table import Kind
from fairwatt.reporting.document import Document, Section, table
from fairwatt.reporting.formats import kwh, money_with_currency, number
from fairwatt.rules.applicants import Applicant, Judgement, judge_applicant
from fairwatt.rules.inputs import MAX_CAPACITY_KW
from fairwatt.settings import Settings
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.loading import load_days
from fairwatt_app.replay.span import Span
from fairwatt_services.back_office.books.applicants import cooperative_series
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger

ADVICE = {"admit": "admit", "probation": "admit on probation", "decline": "decline", "more_data": "ask for more data"}


@dataclass(frozen=True)
class Application:
    member: str
    group: str
    applicant: Applicant
    unused_rows: int


def judge_in_folder(
    folder: Path,
    member: str,
    *,
    files: dict[Kind, Path | None],
    capacity_kw: float | None,
    group: str | None,
    config: Path | None,
    first: date | None,
    last: date | None,
) -> Document:
    """What `fairwatt judge` reports. `files` names the applicant's forecasts and readings, in that order."""
    inputs, span = load_days(folder, config, first, last)
    application = read_application(inputs, member, capacity_kw=capacity_kw, group=group, files=files)
    judgement = judge(inputs, span, application)
    return judgement_document(application, judgement, inputs.settings)


def read_application(
    folder: Folder, member: str, *, capacity_kw: float | None, group: str | None, files: dict[Kind, Path | None]
) -> Application:
    """What is not given is taken from the folder, which may already list the applicant and hold its rows."""
    listed = folder.members.rows.filter(pl.col("member") == member).tail(1).to_dicts()
    capacity_kw = listed[0]["capacity_kw"] if capacity_kw is None and listed else capacity_kw
    if capacity_kw is None:
        raise InputError(f"'{member}' is not in {folder.members.name}; give its size with --capacity-kw")
    if not 0 < capacity_kw <= MAX_CAPACITY_KW:
        raise InputError(
            f"only a producer can be judged; --capacity-kw must be above 0 and at most {MAX_CAPACITY_KW:g}"
        )
    groups = sorted(set(folder.members.rows.filter(pl.col("capacity_kw") > 0)["group"]))
    group = group or (listed[0]["group"] if listed else groups[0] if len(groups) == 1 else None)
    if group is None:
        raise InputError(f"say which group '{member}' would join with --group: {', '.join(groups[:10])}, or a new one")
    forecasts, readings = (_own_table(folder, member, kind, path) for kind, path in files.items())
    applicant, used = applicant_of(forecasts.rows, readings.rows, capacity_kw=capacity_kw, settings=folder.settings)
    sent = sum(len(table.rows) + len(table.rejected) for table in (forecasts, readings))
    return Application(member, group, applicant, sent - used)


def _own_table(folder: Folder, member: str, kind: Kind, path: Path | None) -> Table:
    table: Table = getattr(folder, kind)
    if path is not None:
        table = read_table(kind, path, name=str(path), settings=folder.settings, options=ReadOptions(member=member))
    is_own = pl.col("member") == member
    if table.rows.filter(is_own).is_empty():
        raise InputError(f"{table.name} has no usable row for '{member}'; name a file that has with --{kind}")
    return replace(table, rows=table.rows.filter(is_own), rejected=table.rejected.filter(is_own))


def judge(folder: Folder, span: Span, application: Application) -> Judgement:
    if (folder.members.rows["member"] == application.member).all():
        raise InputError(f"{folder.members.name} lists nobody else to judge '{application.member}' against")
    tables = {kind: getattr(folder, kind) for kind in ("members", "forecasts", "readings", "storage", "house")}
    without = {k: replace(t, rows=t.rows.filter(pl.col("member") != application.member)) for k, t in tables.items()}
    feed = Feed(replace(folder, **without), span)
    with tempfile.TemporaryDirectory(prefix="fairwatt-") as scratch:
        with embedded_engine(Path(scratch)) as engine:
            feed.send_to(engine)
            engine.finish()
        with Ledger(Path(scratch) / FILE_NAME, read_only=True) as ledger, ledger.cursor() as cursor:
            series = cooperative_series(cursor, group=application.group, first_period=span.start, last_period=span.end)
    return judge_applicant(application.applicant, series, folder.settings)


def judgement_document(application: Application, judgement: Judgement, settings: Settings) -> Document:
    rows = [["Periods judged", f"{judgement.periods:,}"], ["Rows not used", f"{application.unused_rows:,}"]]
    if judgement.recommendation != "more_data":
        rows += [
            ["Correlation with the group's error (rho)", number(judgement.rho, 3)],
            ["Residual error", f"{kwh(judgement.residual_wh, 3)} kWh"],
            ["Marginal contribution", money_with_currency(judgement.marginal_micros, settings.currency)],
            ["Rank score", money_with_currency(judgement.rank_score_micros, settings.currency)],
            ["Rank score per kW", money_with_currency(judgement.rank_score_micros_per_kw, settings.currency)],
        ]
    advice = f"Recommendation: {ADVICE[judgement.recommendation]}. {judgement.reason}"
    heading = f"{application.member}, {application.applicant.capacity_kw:,.10g} kW, in the group '{application.group}'"
    return Document(f"{heading} of {settings.name}", [Section("", [table(["Measure", "Value"], rows), advice])])
