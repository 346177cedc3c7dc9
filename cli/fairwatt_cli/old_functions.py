"""What the first release offered in `fairwatt_cli` and has no exact equivalent now, mostly because it printed.

Nothing in Fairwatt uses this module. The table in `fairwatt._old_names` leads the old import paths here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, cast

from fairwatt.files import Folder
from fairwatt.reporting import formats
from fairwatt.reporting.document import Document, Section, Table, table
from fairwatt.settings import Settings
from fairwatt.settings.template import GENERAL, settings_text
from fairwatt_app.callbacks import Notify
from fairwatt_app.operations.pilot import services
from fairwatt_app.operations.pilot.trial import run as trial
from fairwatt_app.replay import replay as replaying
from fairwatt_app.replay.finished import open_finished
from fairwatt_app.replay.run import file_warnings
from fairwatt_app.replay.span import Span
from fairwatt_app.replay.summary import summarise
from fairwatt_app.research import admission
from fairwatt_app.research.audit import run as audit
from fairwatt_app.research.compare import run as compare
from fairwatt_app.research.compare.tables import CORE_SCHEMA
from fairwatt_app.research.pages import WrittenPage, write_page
from fairwatt_app.research.simulator.request import Request
from fairwatt_app.research.studies import market
from fairwatt_app.research.studies.bidding import study as bidding
from fairwatt_app.research.studies.bidding import tables
from fairwatt_app.research.studies.cooperatives import report as cooperatives
from fairwatt_app.research.studies.storage import report as storage
from fairwatt_cli import output

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Grid:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


@dataclass(frozen=True)
class Part:
    heading: str
    blocks: Sequence[str | Grid]


class Sheet(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str

    def section(self) -> Section:
        return Section(self.title, [table(self.columns, self.rows), self.note])


@dataclass(frozen=True, kw_only=True)
class Options(services.Options):
    notify: Notify = output.say


def _document(title: str, parts: Sequence[Part]) -> Document:
    def block(old: str | Grid) -> str:
        return table(old.columns, old.rows) if isinstance(old, Grid) else old

    return Document(title, [Section(part.heading, list(map(block, part.blocks))) for part in parts])


def show(title: str, parts: Sequence[Part]) -> None:
    output.show(_document(title, parts))


def publish(path: Path, title: str, parts: Sequence[Part]) -> None:
    output.show(*write_page(_document(title, parts), path))


def publish_sheets(
    title: str, paragraphs: Sequence[str], sheets: Sequence[Sheet], *, figures: Sequence[str], out: Path
) -> None:
    sections = [Section("", paragraphs), *(sheet.section() for sheet in sheets), Section("Figures", figures)]
    output.show(*write_page(Document(title, sections), out / "index.html"))


def replay(folder: Folder, span: Span, out: Path, open_engine: replaying.EngineFactory) -> None:
    for warning in file_warnings(folder):
        output.notice(f"Warning: {warning}")
    replaying.replay(folder, span, out, open_engine)
    with open_finished(out, folder, span) as finished:
        output.show(finished.summary(), out / "report.html")
        finished.check_all_settled()


def print_summary(ledger: Any, settings: Settings, span: Span, console: Any) -> None:
    console.out(summarise(ledger, settings, span).text(console.width), highlight=False)


def report_judgement(application: Any, judgement: Any, settings: Settings) -> None:
    output.show(admission.judgement_document(application, judgement, settings))


def report_audit(books: Any, findings: Any, out: Path, *, settled_gain_micros: int | None) -> None:
    result = audit.audit_result(books, findings, out, settled_gain_micros=settled_gain_micros)
    output.show(result.report, out / audit.PAGE_NAME)


def report_comparison(books: Any, outcomes: Any, left_out: Any, out: Path) -> None:
    output.show(compare.compare_result(books, outcomes, left_out, out).report, out / compare.PAGE_NAME)


def money(micros: float) -> str:
    return formats.money(micros, "EUR")


def decimal(value: float | None) -> str:
    return formats.number(value, 2)


def _printing(study: Callable[_Arguments, WrittenPage]) -> Callable[_Arguments, None]:
    return wraps(study)(lambda *arguments, **keywords: output.show(*study(*arguments, **keywords)))


def _as_sheet(make: Callable[[Any], Section]) -> Callable[[Any], Sheet]:
    def sheet(trials: Any) -> Sheet:
        section = make(trials)
        cells, note = cast(tuple[Table, str], section.blocks)
        return Sheet(section.heading, list(cells.columns), list(map(list, cells.rows)), note)

    return sheet


run_trial = partial(trial.run_trial, notify=output.say)
run_market_study, run_bidding_study = _printing(market.run_study), _printing(bidding.run_study)
run_cooperatives_study, report_storage = _printing(cooperatives.run), _printing(storage.write_report)
decisions_table, quantiles_table = _as_sheet(tables.decisions_table), _as_sheet(tables.quantiles_table)
strategies_table, seeds_table = _as_sheet(tables.strategies_table), _as_sheet(tables.seeds_table)

STRAGGLE_PERIODS = 12
CORE_COLUMNS = tuple(CORE_SCHEMA)
PLACES = """
SELECT pit_percent, energy_wh = 0 AND pinball_wh IS NOT NULL, count(*) FROM net_postings
WHERE pit_percent >= 0 AND forecast_wh > 0 AND flags & 12 = 0 AND abs(crps_wh - abs(energy_wh - forecast_wh)) > 1e-6
GROUP BY ALL
"""
_GENERAL = {"name": "Simulated cooperative", "currency": "EUR", "timezone": "{timezone}", "period_minutes": 30}
TRIAL_SETTINGS, SIMULATED_SETTINGS = (
    text.replace("period_minutes = 30", "period_minutes = {period_minutes}")
    .replace(Request.timezone, "{timezone}")
    .replace('strategy = "forecast"', 'strategy = "{bidding}"')
    for text in (
        settings_text("A trial.", {GENERAL: _GENERAL, "payouts": {"iban": "{iban}"}}),
        Request(members=1, days=1).settings_text(),
    )
)
STORAGE_SETTINGS = settings_text("", {"storage": {"strategy": "scenarios"}})
