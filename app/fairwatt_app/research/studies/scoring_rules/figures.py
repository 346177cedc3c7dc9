"""The paper's figures 3 to 6, drawn from our results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.charts import GREY, PALETTE, Band, Line, line_chart
from fairwatt.reporting.document import Document, Section, figure, note, table
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.pages import WrittenPage, write_page
from fairwatt_app.research.studies.scoring_rules.comparison import COLUMNS, comparison
from fairwatt_app.research.studies.scoring_rules.experiment import HorizonResult, Scenario, run

Outcomes = dict[int, HorizonResult]

LOOKS = {
    Scenario.CRPS_TOGETHER: (PALETTE[0], False),
    Scenario.POINT_TOGETHER: (PALETTE[1], False),
    Scenario.CRPS_ALONE: (PALETTE[0], True),
    Scenario.POINT_ALONE: (PALETTE[1], True),
}
HOURS = "Hours ahead"
SETTING = "Sixteen simulated wind farms, 70 days of half-hours, forecast 1 to 24 hours ahead."
CAVEAT = (
    "Every farm here forecasts honestly. Both rules can be gamed: a larger forecast shrinks a relative error, and "
    "1 / (1 + CRPS) is not a proper score."
)


def run_study(out: Path, seed: int) -> WrittenPage:
    make_folder(out)
    return write_figures(out / "figures.html", run(seed), seed)


def write_figures(path: Path, outcomes: Outcomes, seed: int) -> WrittenPage:
    numbers = [SETTING, table(COLUMNS, comparison(outcomes)), "Rows marked as fitted are inputs, not findings."]
    sections = [
        Section("The paper's numbers beside ours", [*numbers, note(CAVEAT)]),
        Section("Figure 3: errors four hours ahead", [_errors(outcomes[4])]),
        Section("Figure 4: each farm's pay four hours ahead", [_farms(outcomes[4])]),
        Section("Figure 5: pay by horizon", [_horizons(outcomes), _advantage(outcomes)]),
        Section("Figure 6: what the cooperative retains", [_retained(outcomes)]),
        Section("The point rule with relative errors", [_relative(outcomes)]),
    ]
    subtitle = f"Robu et al.'s experiments on 16 simulated wind farms over 70 days, with seed {seed}."
    return write_page(Document("Scoring rules for a cooperative", sections, subtitle), path)


def _errors(outcome: HorizonResult) -> str:
    grid, ranked = np.linspace(-1, 2, 151), outcome.errors[:, outcome.errors.std(axis=0).argsort()]
    best, *others, worst = (ranked[:, :, None] <= grid).mean(axis=0)
    # One line with a gap between farms, so that they share an entry in the legend.
    gapped = np.column_stack([others, np.full(len(others), np.nan)])
    lines = [
        Line("Other farms", np.tile(np.append(grid, np.nan), len(others)), gapped, colour=GREY),
        Line("Best forecaster", grid, best, colour=PALETTE[0]),
        Line("Worst forecaster", grid, worst, colour=PALETTE[4]),
    ]
    x_title, y_title = "(output - forecast) / forecast", "Share of errors at or below"
    chart = line_chart(lines, label="Each farm's distribution of errors", x_title=x_title, y_title=y_title)
    return figure(chart, "A perfect forecaster's curve would be a single step at zero.")


def _farms(outcome: HorizonResult) -> str:
    order = np.argsort(-outcome.errors.std(axis=0))
    places = np.arange(1, len(order) + 1)
    lines = [
        Line(scenario.value, places, outcome.pay[scenario].by_farm[order], colour, dashed=dashed, markers=True)
        for scenario, (colour, dashed) in LOOKS.items()
    ]
    caption = (
        "A farm gains by joining where the solid line is above the dashed one of its colour. The point rule measures "
        "errors in kWh, so within the cooperative it favours small farms."
    )
    return figure(_pay_chart(lines, "Each farm's pay", "Farms, from the worst forecaster to the best"), caption)


def _horizons(outcomes: Outcomes) -> str:
    lines, bands, hours = [], [], list(outcomes)
    for scenario, (colour, dashed) in LOOKS.items():
        mean, error = np.array([(o.pay[scenario].mean, o.pay[scenario].standard_error) for o in outcomes.values()]).T
        lines.append(Line(scenario.value, hours, mean, colour, dashed=dashed))
        bands += [] if dashed else [Band("", hours, mean - error, mean + error, colour)]
    caption = "The mean over farms, shaded to one standard error. The dashed lines are calibrated to coincide."
    return figure(_pay_chart(lines, "Mean pay by horizon", HOURS, bands), caption)


def _advantage(outcomes: Outcomes) -> str:
    pairs = {
        "In the cooperative": (Scenario.CRPS_TOGETHER, Scenario.POINT_TOGETHER),
        "Alone": (Scenario.CRPS_ALONE, Scenario.POINT_ALONE),
    }
    lines = [
        Line(name, list(outcomes), [100 * outcome.advantage(*pair) for outcome in outcomes.values()])
        for name, pair in pairs.items()
    ]
    lines.append(Line("Paper, in the cooperative", [1, 24], [4, 17], joined=False))
    chart = line_chart(lines, label="The CRPS rule's advantage by horizon", x_title=HOURS, y_title="% more pay")
    return figure(chart, "How much more the CRPS rule pays than the point rule.")


def _retained(outcomes: Outcomes) -> str:
    lines = [
        Line("Ours", list(outcomes), [100 * outcome.retained for outcome in outcomes.values()]),
        Line("Paper", [1, 24], [1.25, 1.55], PALETTE[2], joined=False),
    ]
    chart = line_chart(lines, label="Income retained by horizon", x_title=HOURS, y_title="% of income")
    return figure(chart, "What eq. 6 leaves unshared. It grows as scores fall, and as a few farms dominate output.")


def _relative(outcomes: Outcomes) -> str:
    series = {
        "CRPS rule": [outcome.pay[Scenario.CRPS_TOGETHER].mean for outcome in outcomes.values()],
        "Point rule, errors in kWh": [outcome.pay[Scenario.POINT_TOGETHER].mean for outcome in outcomes.values()],
        "Point rule, relative errors": [outcome.relative_point_together.mean for outcome in outcomes.values()],
    }
    lines = [Line(name, list(outcomes), pay) for name, pay in series.items()]
    caption = (
        "Pay in the cooperative. The point_accuracy tariff divides each error by output. Calibrated in the same way, "
        "it rewards the cooperative's size through log(output) with nothing to offset that."
    )
    return figure(_pay_chart(lines, "Mean pay under both forms of the point rule", HOURS), caption)


def _pay_chart(lines: Sequence[Line], label: str, x_title: str, bands: Sequence[Band] = ()) -> Markup:
    return line_chart(lines, label=label, x_title=x_title, y_title="GBP per kWh", bands=bands, zero=False)
