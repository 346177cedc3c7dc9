"""The paper's numbers beside ours."""

from collections.abc import Iterator

from fairwatt.reporting.formats import change, number, percent
from fairwatt_app.research.studies.scoring_rules.experiment import HorizonResult, Pay, Scenario

COLUMNS = ("Result", "Paper", "Ours")
Row = tuple[str, str, str]


def comparison(outcomes: dict[int, HorizonResult]) -> list[Row]:
    return [*_at_four_hours(outcomes[4]), *_by_horizon(outcomes)]


def _at_four_hours(outcome: HorizonResult) -> Iterator[Row]:
    deviations = outcome.errors.std(axis=0)
    yield "Spread of relative errors at 4 h, best farm (fitted)", "0.33", number(deviations.min(), 2)
    yield "Spread of relative errors at 4 h, worst farm (fitted)", "2.45", number(deviations.max(), 2)
    crps = outcome.gainers(Scenario.CRPS_TOGETHER, Scenario.CRPS_ALONE)
    point = outcome.gainers(Scenario.POINT_TOGETHER, Scenario.POINT_ALONE)
    yield "Farms that gain by joining at 4 h, CRPS rule", "16", str(crps)
    yield "Farms that gain by joining at 4 h, point rule", "16", str(point)
    alone = outcome.advantage(Scenario.CRPS_ALONE, Scenario.POINT_ALONE)
    yield "CRPS over point rule at 4 h, alone (fitted)", "+1%", change(alone)


def _by_horizon(outcomes: dict[int, HorizonResult]) -> Iterator[Row]:
    paper = {1: ("0.73", "0.70", "+4%", "1.25%"), 24: ("0.67", "0.57", "+17%", "1.55%")}
    for hours, (crps, point, advantage, retained) in paper.items():
        ours = outcomes[hours]
        for rule, theirs, scenario in ("CRPS", crps, Scenario.CRPS_TOGETHER), ("point", point, Scenario.POINT_TOGETHER):
            yield f"GBP per kWh in the cooperative at {hours} h, {rule} rule", theirs, _with_error(ours.pay[scenario])
        yield "The same, with errors relative to output", "n/a", _with_error(ours.relative_point_together)
        lead = ours.advantage(Scenario.CRPS_TOGETHER, Scenario.POINT_TOGETHER)
        yield f"CRPS over point rule at {hours} h, in the cooperative", advantage, change(lead)
        yield f"Income retained at {hours} h", retained, percent(ours.retained, 2)


def _with_error(pay: Pay) -> str:
    return f"{number(pay.mean, 2)} ± {number(pay.standard_error, 2)}"
