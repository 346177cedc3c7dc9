"""Runs the trials, and sets out their tables and figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.charts import Bars, Line, bar_chart, line_chart
from fairwatt.reporting.document import Document, Section, figure
from fairwatt.reporting.formats import percent
from fairwatt.rules.arrays import Floats
from fairwatt.rules.periods import format_instant
from fairwatt.settings.bidding import PRICE_STRATEGIES
from fairwatt_app.research.pages import WrittenPage, write_page
from fairwatt_app.research.studies.bidding import tables
from fairwatt_app.research.studies.bidding.prices import Market
from fairwatt_app.research.studies.bidding.trial import QUANTILES, Trial, run_trial
from fairwatt_services.bidding.market import STATE_NAMES, system_state

TITLE = "Bidding a wind turbine (Hamilton, McMillan and Catterson)"
SINGLE_PRICE = (
    "These prices are single: an imbalance can gain as well as lose, so the cost of q50 is near zero and "
    "savings as a share of it mean little. Compare the costs."
)


def run_study(market: Market, *, seeds: range, out: Path) -> WrittenPage:
    trials = [run_trial(market, seed) for seed in seeds]
    makers = (tables.decisions_table, tables.quantiles_table, tables.strategies_table, tables.seeds_table)
    setting, figures = Section("", _setting(market, len(trials))), Section("Figures", _figures(market, trials))
    return write_page(Document(TITLE, [setting, *(make(trials) for make in makers), figures]), out / "index.html")


def _setting(market: Market, turbines: int) -> list[str]:
    starts, first, training = market.starts, market.first_test, market.training
    days = [format_instant(starts[period])[:10] for period in (0, first - 1, first, -1)]
    costs = training.costs[:, training.is_priced]
    long, short, neutral = (np.mean(system_state(costs) == state) for state in (1, -1, 0))
    return [
        f"Trained on {days[0]} to {days[1]} and tested on {days[2]} to {days[3]}, with the gate "
        f"{market.settings.gate.minutes_before} minutes ahead. Ours is the mean of {turbines} simulated 2.5 MW "
        f"turbine{'s' * (turbines > 1)}; the paper has one, on measured wind.",
        f"In training the system was {percent(long)} long, {percent(short)} short and {percent(neutral)} neutral "
        "(paper: 57.3%, 36.8% and 5.9%).",
        *([SINGLE_PRICE] if np.allclose(costs[0], -costs[1]) else []),
        *market.warnings,
    ]


def _figures(market: Market, trials: Sequence[Trial]) -> list[str]:
    ours = Bars("Ours", [tables.mean_cost(trials, name) for name in QUANTILES])
    costs = [Bars("Paper", list(tables.PAPER_COSTS.values())), ours]
    saved = [Line(name, trials[0].starts, _running_saving(trials, name)) for name in PRICE_STRATEGIES]
    by_quantile = bar_chart(list(QUANTILES), costs, label="Imbalance cost by quantile", value_title="Cost")
    over_time = line_chart(saved, label="Saving over the test", y_title="Saved", timezone=market.settings.timezone)
    return [
        figure(by_quantile, "Lower is better.", title="The cost of always offering one quantile"),
        figure(over_time, "A steady rise is skill; a jump is one price spike.", title="Saved against q50 so far"),
        figure(_states_by_hour(market), "In the training periods; the paper's figure 3.", title="The system by hour"),
    ]


def _running_saving(trials: Sequence[Trial], name: str) -> Floats:
    savings = np.array([trial.outcomes["q50"].costs - trial.outcomes[name].costs for trial in trials])
    return np.cumsum(savings.mean(axis=0), dtype=np.float64)


def _states_by_hour(market: Market) -> Markup:
    training = market.training
    hours, slot = np.unique(training.local_hour[training.is_priced], return_inverse=True)
    states = system_state(training.costs[:, training.is_priced])
    lines = [
        Line(name, hours, 100 * np.bincount(slot, states == state) / np.bincount(slot))
        for state, name in STATE_NAMES.items()
    ]
    return line_chart(lines, label="Share of each system state by hour", y_title="% of periods", x_title="Local hour")
