"""Runs the experiments, and sets their results beside the paper's."""

from pathlib import Path

import numpy as np

from fairwatt.reporting.charts import GREY, Line, figure, line_chart
from fairwatt.rules.arrays import Floats
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.document import Grid, Part, publish
from fairwatt_app.research.studies.cooperatives import experiments
from fairwatt_app.research.studies.cooperatives.experiments import PAY_YEARS, RANKING_YEARS, RESIDUALS, TURBINES, Year

PAPER_EUROS = {("alone", 0): 1700, ("alone", -1): 800, ("together", 0): 2700, ("together", -1): 2600}
EUROS, POOR_COUNT = "Euros a day for each turbine", "Poor predictors among the 24"
SETTING = (
    "24 turbines of 700 kW under the point_accuracy tariff at 50 euros per MWh. The paper uses a year of wind at "
    "Sotavento and gives no alpha, beta or base for its logarithm. We use Weibull wind (shape 2, scale 7.2 m/s) and "
    "the defaults 9, 2 and 2, which were chosen to fit the four figures in the first table."
)


def run(out: Path, seed: int) -> None:
    make_folder(out)
    random = np.random.default_rng(seed)
    years = [Year(random) for _ in range(RANKING_YEARS)]
    parts = [
        Part("", [SETTING]),
        _symmetric(experiments.symmetric(years[:PAY_YEARS])),
        _asymmetric(experiments.asymmetric(years[:PAY_YEARS])),
        _detection(experiments.detection(years)),
    ]
    publish(out / "cooperatives.html", "Cooperatives of wind turbines (Chalkiadakis et al.)", parts)


def _pay_figure(title: str, x: Floats, x_title: str, euros: Floats) -> str:
    lines = [Line("In the cooperative", x, euros[1], markers=True), Line("Alone", x, euros[0], GREY, markers=True)]
    return figure(line_chart(lines, label=title, y_title=EUROS, x_title=x_title), title=title)


def _symmetric(euros: Floats) -> Part:
    rows = []
    for (how, place), paper in PAPER_EUROS.items():
        ours = euros[int(how == "together"), place]
        rows.append(
            [f"{how}, residual error {RESIDUALS[place]:g}", f"{paper:,}", f"{ours:,.0f}", f"{ours / paper - 1:+.1%}"]
        )
    chart = _pay_figure("Figure 3a: equal predictors", RESIDUALS, "Residual error", euros)
    return Part("Equal predictors", [Grid([EUROS, "Paper", "Ours", "Difference"], rows), chart])


def _asymmetric(euros: dict[str, Floats]) -> Part:
    good, poor, anyone = euros["good"], euros["poor"], euros["any"]
    claims = [
        ("Good predictors earn more in the cooperative than alone", good[0, 12], good[1, :-1].min()),
        ("Poor predictors earn more in the cooperative than alone", poor[0, 12], poor[1, 1:].min()),
        ("A good predictor earns more among 23 poor ones than among none", good[1, 0], good[1, -2]),
        ("A poor predictor earns more among 23 poor ones than among none", poor[1, 1], poor[1, -1]),
        ("The average member earns more if all are good than if all are poor", anyone[1, -1], anyone[1, 0]),
    ]
    rows = [[claim, "yes" if high > low else "no", f"{high:,.0f} against {low:,.0f}"] for claim, low, high in claims]
    counts = np.arange(TURBINES + 1.0)
    charts = [
        _pay_figure("Figure 3b: good predictors (0.05)", counts, POOR_COUNT, good),
        _pay_figure("Figure 3c: poor predictors (0.6)", counts, POOR_COUNT, poor),
    ]
    note = "The first two rows give the lowest pay in the cooperative over all mixes."
    return Part("Good and poor predictors", [Grid(["The paper finds", "Ours", "Euros a day"], rows), note, *charts])


def _detection(found: Floats) -> Part:
    counts = np.arange(1, TURBINES)
    names = ("Marginal contribution", "Weighted by residual error")
    papers = ("high, but worst near an even split", "rarely wrong")
    rows = [
        [name, paper, f"{(row / counts).mean():.1%}", f"{(counts - row).max():.2f}"]
        for name, paper, row in zip(names, papers, found, strict=True)
    ]
    lines = [Line(name, counts, row, markers=True) for name, row in zip(names, found, strict=True)]
    title = "Figure 4: poor predictors (0.3) among the last k"
    lines.append(Line("All of them", counts, counts, GREY, dashed=True))
    chart = figure(line_chart(lines, label=title, y_title="Found", x_title=POOR_COUNT), title=title)
    columns = ["Ranking", "Paper", "Ours: put last, mean over k = 1 to 23", "Missed at the worst k"]
    return Part("Finding poor predictors", [Grid(columns, rows, labels=2), chart])
