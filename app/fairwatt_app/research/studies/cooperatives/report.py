"""Runs the experiments, and sets their results beside the paper's."""

from pathlib import Path

import numpy as np

from fairwatt.reporting.charts import GREY, Line, line_chart
from fairwatt.reporting.document import Document, Section, figure, table
from fairwatt.reporting.formats import change, number, percent
from fairwatt.rules.arrays import Floats
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.pages import WrittenPage, write_page
from fairwatt_app.research.studies.cooperatives import experiments
from fairwatt_app.research.studies.cooperatives.experiments import PAY_YEARS, RANKING_YEARS, RESIDUALS, TURBINES, Year

TITLE = "Cooperatives of wind turbines (Chalkiadakis et al.)"
PAPER_EUROS = {("alone", 0): 1700, ("alone", -1): 800, ("together", 0): 2700, ("together", -1): 2600}
EUROS, POOR_COUNT = "Euros a day for each turbine", "Poor predictors among the 24"
SETTING = (
    "24 turbines of 700 kW under the point_accuracy tariff at 50 euros per MWh. The paper uses a year of wind at "
    "Sotavento and gives no alpha, beta or base for its logarithm. We use Weibull wind (shape 2, scale 7.2 m/s) and "
    "the defaults 9, 2 and 2, which were chosen to fit the four figures in the first table."
)


def run(out: Path, seed: int) -> WrittenPage:
    make_folder(out)
    random = np.random.default_rng(seed)
    years = [Year(random) for _ in range(RANKING_YEARS)]
    sections = [
        Section("", [SETTING]),
        _symmetric(experiments.symmetric(years[:PAY_YEARS])),
        _asymmetric(experiments.asymmetric(years[:PAY_YEARS])),
        _detection(experiments.detection(years)),
    ]
    return write_page(Document(TITLE, sections), out / "cooperatives.html")


def _pay_figure(title: str, x: Floats, x_title: str, euros: Floats) -> str:
    lines = [Line("In the cooperative", x, euros[1], markers=True), Line("Alone", x, euros[0], GREY, markers=True)]
    return figure(line_chart(lines, label=title, y_title=EUROS, x_title=x_title), title=title)


def _symmetric(euros: Floats) -> Section:
    rows = []
    for (how, place), paper in PAPER_EUROS.items():
        ours = euros[int(how == "together"), place]
        name = f"{how}, residual error {RESIDUALS[place]:g}"
        rows.append([name, number(paper), number(ours), change(ours / paper - 1)])
    chart = _pay_figure("Figure 3a: equal predictors", RESIDUALS, "Residual error", euros)
    return Section("Equal predictors", [table([EUROS, "Paper", "Ours", "Difference"], rows), chart])


def _asymmetric(euros: dict[str, Floats]) -> Section:
    good, poor, anyone = euros["good"], euros["poor"], euros["any"]
    claims = [
        ("Good predictors earn more in the cooperative than alone", good[0, 12], good[1, :-1].min()),
        ("Poor predictors earn more in the cooperative than alone", poor[0, 12], poor[1, 1:].min()),
        ("A good predictor earns more among 23 poor ones than among none", good[1, 0], good[1, -2]),
        ("A poor predictor earns more among 23 poor ones than among none", poor[1, 1], poor[1, -1]),
        ("The average member earns more if all are good than if all are poor", anyone[1, -1], anyone[1, 0]),
    ]
    rows = [
        [claim, "yes" if high > low else "no", f"{number(high)} against {number(low)}"] for claim, low, high in claims
    ]
    counts = np.arange(TURBINES + 1.0)
    charts = [
        _pay_figure("Figure 3b: good predictors (0.05)", counts, POOR_COUNT, good),
        _pay_figure("Figure 3c: poor predictors (0.6)", counts, POOR_COUNT, poor),
    ]
    note = "The first two rows give the lowest pay in the cooperative over all mixes."
    return Section("Good and poor predictors", [table(["The paper finds", "Ours", "Euros a day"], rows), note, *charts])


def _detection(found: Floats) -> Section:
    counts = np.arange(1, TURBINES)
    names = ("Marginal contribution", "Weighted by residual error")
    papers = ("high, but worst near an even split", "rarely wrong")
    rows = [
        [name, paper, percent((row / counts).mean()), number((counts - row).max(), 2)]
        for name, paper, row in zip(names, papers, found, strict=True)
    ]
    lines = [Line(name, counts, row, markers=True) for name, row in zip(names, found, strict=True)]
    title = "Figure 4: poor predictors (0.3) among the last k"
    lines.append(Line("All of them", counts, counts, GREY, dashed=True))
    chart = figure(line_chart(lines, label=title, y_title="Found", x_title=POOR_COUNT), title=title)
    columns = ["Ranking", "Paper", "Ours: put last, mean over k = 1 to 23", "Missed at the worst k"]
    return Section("Finding poor predictors", [table(columns, rows), chart])
