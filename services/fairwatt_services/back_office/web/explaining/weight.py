"""How the member came by its weight under `wager` or `netting`."""

import math
from typing import NamedTuple

import numpy as np

from fairwatt.reporting.formats import brief, count
from fairwatt.rules.history import history_days
from fairwatt.rules.periods import Calendar
from fairwatt.rules.weights import NOT_METERED, mean_reading_wh
from fairwatt_services.back_office.web.explaining.case import Case, Step, kwh
from fairwatt_services.back_office.web.known_history import KnownHistory


class Weighing(NamedTuple):
    step: Step
    is_same: bool  # Whether the history bears out the weight in the books. If not, the step shows that one.


def explain_weight(case: Case, history: KnownHistory) -> Weighing:
    weight_wh = float(case.producers.weight_wh[case.row])
    explain = _in_version_1 if case.roster.rules_version == 1 else _weight
    formula, working, expected_wh = explain(case, history, weight_wh)
    if math.isclose(expected_wh, weight_wh, rel_tol=1e-9, abs_tol=1e-6):
        return Weighing(Step("Weight", formula, working, kwh(weight_wh)), True)
    return Weighing(Step("Weight", "as recorded when it was paid", kwh(weight_wh), kwh(weight_wh)), False)


def _weight(case: Case, history: KnownHistory, weight_wh: float) -> tuple[str, str, float]:
    """A load factor rests on the other members' histories, so it is read from the weight and not worked out again."""
    first_day = Calendar.of(case.settings).day_of(case.roster.first_period)
    if history_days(case.roster.day, case.settings.history)[-1] < first_day:
        return "none, as the history window holds no period yet", "", 0
    actual = len(history.actual_wh)
    capacity_wh = case.own["capacity_wh"]
    counts = {"actual_periods": np.array([actual]), "member_periods": np.array([history.periods])}
    if mean_reading_wh(total_wh=history.actual_wh.sum(keepdims=True), **counts).item() != NOT_METERED:
        return _mean(history)
    why = "it has no period in the history window yet"
    if history.periods:
        why = f"the history has actual readings for {actual:,} of its {count(history.periods, 'period')}, under half"
    formula = (
        f"capacity * load factor, as {why}. The load factor is the metered members' weight over their capacity: "
        "those of its group, or failing that of all groups. Without any it is 1"
    )
    return formula, f"{kwh(capacity_wh)} * {brief(weight_wh / capacity_wh, 12)}", weight_wh


def _in_version_1(case: Case, history: KnownHistory, weight_wh: float) -> tuple[str, str, float]:
    if len(history.actual_wh):
        return _mean(history)
    return "none, as no actual reading in the history window came by its deadline", "", 0


def _mean(history: KnownHistory) -> tuple[str, str, float]:
    total_wh = float(history.actual_wh.sum())
    readings = len(history.actual_wh)
    formula = f"the mean of its {count(readings, 'actual reading')} in the history"
    return formula, f"{kwh(total_wh)} / {readings:,}", total_wh / readings
