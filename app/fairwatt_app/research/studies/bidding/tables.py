"""The paper's tables beside ours. Ours are means over the simulated turbines."""

from collections.abc import Iterable, Sequence

import numpy as np

from fairwatt.reporting.document import Section, table
from fairwatt.reporting.formats import number
from fairwatt_app.research.studies.bidding.trial import HINDSIGHT, QUANTILES, Trial

PAPER_COSTS = dict(zip(QUANTILES, (5580, 3895, 3359, 3271, 3519, 3973, 4842, 6253, 8768), strict=True))
PAPER_SWITCHING_COST = 2445
PAPER_DECISIONS = (("q80", (1,), "49.6", "70.0"), ("q20", (-1,), "31.2", "62.2"), ("q50", (0,), "19.2", "-"))
PAPER_RIGHT = {"persistence": "65.0", "switching": "67.0"}
STRATEGIES = ("q50", "forecast", "persistence", "switching", "expected_cost", HINDSIGHT)


def decisions_table(trials: Sequence[Trial]) -> Section:
    rows = []
    for name, sides, paper_used, paper_right in (*PAPER_DECISIONS, ("Overall", (1, -1), "80.8", "67.0")):
        used, right = zip(*(trial.decisions("switching", *sides) for trial in trials), strict=True)
        rows.append([name, paper_used, _percent(used), paper_right, "-" if sides == (0,) else _percent(right)])
    chosen = sorted({trial.thresholds for trial in trials if trial.thresholds})
    ours = "; ".join(f"{long:g} and {short:g}" for long, short in chosen)
    note = f"Thresholds for long and short: 0.3 and -0.1 in the paper; ours {ours}. Offering q50 is no decision."
    columns = ["Quantile", "% used, paper", "% used, ours", "% correct, paper", "% correct, ours"]
    return Section("Table I. The decisions of switching", [table(columns, rows), note])


def quantiles_table(trials: Sequence[Trial]) -> Section:
    rows = [
        [name, number(-paper), _loss(trials, name), number(paper / PAPER_COSTS["q50"], 2), _times_q50(trials, name)]
        for name, paper in PAPER_COSTS.items()
    ]
    columns = ["Quantile", "Cost, paper", "Cost, ours", "x q50, paper", "x q50, ours"]
    note = "Losses are negative, as in the paper. Its costs are in pounds, and ours in the currency of the prices."
    return Section("Table II. The cost of always offering one quantile", [table(columns, rows), note])


def strategies_table(trials: Sequence[Trial]) -> Section:
    paper_saving = {"q50": "0.0", "switching": _percent([1 - PAPER_SWITCHING_COST / PAPER_COSTS["q50"]])}
    rows = []
    for name in STRATEGIES:
        savings, right = [trial.saving(name) for trial in trials], [trial.decisions(name, 1, -1)[1] for trial in trials]
        spread = f"{_percent([min(savings)])} to {_percent([max(savings)])}"
        saved = [paper_saving.get(name, "-"), _percent(savings), spread]
        rows.append([name, _loss(trials, name), *saved, PAPER_RIGHT.get(name, "-"), _percent(right)])
    columns = ["Strategy", "Cost", "% saved, paper", "% saved, ours", "Range", "% correct, paper", "% correct, ours"]
    note = f"Savings are against q50. '{HINDSIGHT}' switches with hindsight: a bound, not a strategy."
    return Section("The strategies", [table(columns, rows), note])


def seeds_table(trials: Sequence[Trial]) -> Section:
    rows = [
        [
            str(trial.seed),
            _loss([trial], "q50"),
            _percent([trial.decisions("switching", 1, -1)[1]]),
            *(_percent([trial.saving(name)]) for name in ("switching", "expected_cost")),
        ]
        for trial in trials
    ]
    columns = ["Seed", "Cost of q50", "% correct, switching", "% saved, switching", "% saved, expected_cost"]
    return Section("Each turbine", [table(columns, rows), "The prices are the same for all; only the wind differs."])


def mean_cost(trials: Sequence[Trial], name: str) -> float:
    return float(np.mean([trial.outcomes[name].cost for trial in trials]))


def _loss(trials: Sequence[Trial], name: str) -> str:
    return number(-mean_cost(trials, name))


def _times_q50(trials: Sequence[Trial], name: str) -> str:
    return number(mean_cost(trials, name) / mean_cost(trials, "q50"), 2) if mean_cost(trials, "q50") > 0 else "-"


def _percent(shares: Iterable[float]) -> str:
    known = [share for share in shares if not np.isnan(share)]
    return number(100 * float(np.mean(known)), 1) if known else "-"
