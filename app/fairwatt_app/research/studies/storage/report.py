"""The study's table and figures."""

from pathlib import Path

import numpy as np

from fairwatt.reporting.charts import Bars, Line, bar_chart, line_chart
from fairwatt.reporting.document import Document, Section, figure, table
from fairwatt.reporting.formats import change, number, percent
from fairwatt.rules.money import MICROS
from fairwatt_app.research.pages import WrittenPage, write_page
from fairwatt_app.research.replayed.notes import title
from fairwatt_app.research.studies.storage.case import Case
from fairwatt_app.research.studies.storage.strategies import BEST_QUANTILE, HINDSIGHT, PAPERS_MDP, SCENARIOS, Result

IN_THE_PAPER = {
    "Independent members": "(b) lowest",
    "reactive": "(c) just below (d)",
    HINDSIGHT: "(d) the baseline",
    PAPERS_MDP: "(e) up to +38%",
    "Perfect foresight": "(a) highest",
}
DRAWS, BLOCK_DAYS = 2000, 3


def write_report(case: Case, results: dict[str, Result], out: Path, seed: int) -> WrittenPage:
    device, currency = case.device, case.settings.currency
    opening = (
        f"A store of {device.capacity_kwh:,.6g} kWh and {device.charge_kw:,.6g} kW, "
        f"{percent(device.charge_efficiency, 0)} efficient each way, "
        f"at {device.cost_per_mwh:g} {currency} per MWh moved, under the "
        f"{case.settings.tariff.rule} tariff. Names in lower case are the service's strategies: they start with no "
        "history, and forecast every price. The paper plots its five strategies and gives one figure."
    )
    columns = ("Strategy", "Paniah et al.", f"Income, {currency}", "After cost", "Gain", "Moved, MWh", "Off, MWh")
    rows = [_row(name, result, results[HINDSIGHT]) for name, result in results.items()]
    key = "Gain is after the store's cost, against backup with hindsight. Off is the energy that missed the offer."
    if BEST_QUANTILE in results:
        key += (
            " This tariff punishes a surplus far more than a shortfall, so high offers pay even without a store:"
            " read the planners against the best quantile too."
        )
    section = Section("", [opening, table(columns, rows), key, _verdict(case, results, seed), *_figures(case, results)])
    return write_page(Document(title(case.books, "storage strategies"), [section]), out / "storage.html")


def _row(name: str, result: Result, baseline: Result) -> list[str]:
    return [
        name,
        IN_THE_PAPER.get(name, ""),
        number(result.income_micros.sum() / MICROS),
        number(result.net_micros.sum() / MICROS),
        _gain(result.net_micros.sum(), baseline.net_micros.sum()),
        number(np.abs(result.flow_wh).sum() / 1e6, 1),
        number(result.imbalance_wh.sum() / 1e6, 1),
    ]


def _gain(micros: float, baseline_micros: float) -> str:
    return change((micros - baseline_micros) / abs(baseline_micros)) if baseline_micros else "n/a"


def _verdict(case: Case, results: dict[str, Result], seed: int) -> str:
    """The interval resamples runs of days, since weather lasts."""
    ours, baseline = (case.books.timeline.daily(results[name].net_micros) for name in (SCENARIOS, HINDSIGHT))
    starts = np.random.default_rng(seed).integers(len(ours), size=(DRAWS, -(-len(ours) // BLOCK_DAYS), 1))
    days = (starts + np.arange(BLOCK_DAYS)).reshape(DRAWS, -1)[:, : len(ours)] % len(ours)
    low, high = np.quantile((ours - baseline)[days].sum(axis=1), [0.025, 0.975]) + baseline.sum()
    return (
        f"scenarios against backup with hindsight: {_gain(ours.sum(), baseline.sum())} "
        f"(95% interval {_gain(low, baseline.sum())} to {_gain(high, baseline.sum())}, by resampling days)."
    )


def _figures(case: Case, results: dict[str, Result]) -> list[str]:
    settings, baseline = case.settings, results[HINDSIGHT].net_micros
    totals = Bars("After cost", [result.net_micros.sum() / MICROS for result in results.values()])
    bars = bar_chart(
        list(results), [totals], label="Income by strategy", value_title=settings.currency, horizontal=True
    )
    lines = [
        Line(name, case.books.period_start, np.cumsum(results[name].net_micros - baseline) / MICROS)
        for name in ("reactive", "mdp", PAPERS_MDP, SCENARIOS, "Perfect foresight")
    ]
    leads = line_chart(lines, label="Lead by time", y_title=settings.currency, timezone=settings.timezone)
    return [
        figure(bars, "After the store's cost. Compare the paper's figure 6.", title="Income by strategy"),
        figure(leads, "Added up over time. Compare the paper's figure 7.", title="Lead over backup with hindsight"),
    ]
