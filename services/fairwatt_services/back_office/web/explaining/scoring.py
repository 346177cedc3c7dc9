"""How a forecast was scored."""

import json
import math
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.formats import brief, count
from fairwatt.rules.arrays import Floats
from fairwatt.rules.distributions import Form, from_table
from fairwatt.rules.history import accuracy_score, error_scale, history_days
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import history_fixed_at
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.explaining.case import Case, Step, kwh
from fairwatt_services.back_office.web.known_history import KnownHistory
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.words import long_day

_SENT = "FROM distributions WHERE period_start = $period AND member = $member"
_CURVE_POINTS = 201
_LISTED = 21


@dataclass(frozen=True)
class Scoring:
    forecast: str
    history: str
    chart: Markup
    history_chart: Markup | None
    steps: list[Step]
    is_same: bool  # Whether the recalculated CRPS is the one in the books. If not, the steps show that one.
    rests_on_history: bool


def explain_score(request: PageRequest, case: Case, history: KnownHistory) -> Scoring:
    own, settings = case.own, case.settings.history
    forecast_wh, energy_wh, capacity_wh = (np.array([own[n]]) for n in ("forecast_wh", "energy_wh", "capacity_wh"))
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=settings.floor)
    sent = request.row(_SENT, period=case.period, member=case.member)
    form, values, levels = _distribution(own, sent, history.errors, scale_wh.item())
    distribution = from_table(form, values[None], levels=levels, capacity=capacity_wh)
    crps_wh = distribution.crps(energy_wh)
    spread_wh = distribution.spread().item()
    formula = "mean distance from the forecast to the reading - the forecast's spread"
    working = f"{kwh(crps_wh.item() + spread_wh)} - {kwh(spread_wh)}"
    if not (is_same := math.isclose(crps_wh.item(), own["crps_wh"], rel_tol=1e-5, abs_tol=1e-2)):
        formula = "as recorded when it was paid"
        working = kwh(own["crps_wh"])
        crps_wh = np.array([own["crps_wh"]])
    score = accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh).item()
    crps, scale = kwh(crps_wh.item()), kwh(scale_wh.item())
    floored = f"max({kwh(own['forecast_wh'])}, {settings.floor:.12g} * {kwh(own['capacity_wh'])})"
    return Scoring(
        forecast=_describe(own, sent, own["history_count"]),
        history=_describe_history(request, case),
        chart=_chart(own, form, values, levels, spread_wh),
        history_chart=figures.error_histogram(history.errors) if len(history.errors) and not sent else None,
        steps=[
            Step("Scale", "max(forecast, floor * capacity)", floored, scale),
            Step("CRPS", formula, working, crps),
            Step("Score", "1 / (1 + CRPS / scale)", f"1 / (1 + {crps} / {scale})", brief(score)),
        ],
        is_same=is_same,
        rests_on_history=not sent and own["forecast_wh"] > 0,
    )


def _distribution(own: Row, sent: Row | None, errors: Floats, scale_wh: float) -> tuple[Form, np.ndarray, np.ndarray]:
    if sent:
        return sent["form"], np.array(sent["values"]), np.array(json.loads(sent["levels"]))
    errors = errors if own["forecast_wh"] > 0 and len(errors) else np.zeros(1)
    return "samples", own["forecast_wh"] + scale_wh * errors, np.empty(0)


def _chart(own: Row, form: Form, values: np.ndarray, levels: np.ndarray, spread_wh: float) -> Markup:
    """The curve is the distribution function of many copies of the forecast, each at one energy."""
    reach_wh = max(5 * spread_wh, 0.05 * own["capacity_wh"], 1)
    ends = (own["forecast_wh"] - reach_wh, own["forecast_wh"] + reach_wh, own["energy_wh"] - 1, own["energy_wh"] + 1)
    margin_wh = 0.05 * (max(ends) - min(ends))
    energy_wh = np.linspace(min(ends) - margin_wh, max(ends) + margin_wh, _CURVE_POINTS)
    capacity_wh = np.full(_CURVE_POINTS, own["capacity_wh"])
    copies = from_table(form, np.tile(values, (_CURVE_POINTS, 1)), levels=levels, capacity=capacity_wh)
    return figures.forecast_against_reading(energy_wh, copies.cdf(energy_wh), own["energy_wh"])


def _describe(own: Row, sent: Row | None, errors: int) -> str:
    if own["flags"] & Flag.NO_FORECAST:
        return "No forecast came before the gate, so it counts as a forecast of zero."
    if sent is None:
        if errors and own["forecast_wh"] > 0:
            return "A single number was sent. It stands for itself plus scale times each past error, equally likely."
        return "A single number was sent. Being zero, or having no history yet, it is taken as certain."
    values = sent["values"]
    levels = json.loads(sent["levels"])
    if sent["form"] == "quantiles":
        listed = [f"{level * 100:g}%: {kwh(value)}" for level, value in zip(levels, sorted(values), strict=True)]
        how = "The house forecast counted" if own["flags"] & Flag.HOUSE_FORECAST else "Quantiles were sent"
        return f"{how}. {'; '.join(listed[:_LISTED])}{' and more' * (len(listed) > _LISTED)}."
    if sent["form"] == "normal":
        return f"A normal distribution was sent, with mean {kwh(values[0])} and deviation {kwh(values[1])}."
    if sent["form"] == "beta":
        return f"A beta distribution up to the capacity was sent, with alpha {values[0]:g} and beta {values[1]:g}."
    samples = values[: len(values) // 2] if sent["form"] == "weighted_samples" else values
    kind = sent["form"].replace("_", " ").capitalize()
    return f"{kind} were sent: {len(samples):,}, from {kwh(min(samples))} to {kwh(max(samples))}."


def _describe_history(request: PageRequest, case: Case) -> str:
    days = history_days(case.roster.day, case.settings.history)
    errors = count(case.own["history_count"], "error")
    known = "that came by their metering deadline"
    if case.roster.rules_version > 1:
        known = f"known on {request.locale.when(history_fixed_at(request.calendar, case.roster.day))}"
    span = f"made between {long_day(days[0])} and {long_day(days[-1])}"
    if not case.own["history_count"]:
        return f"The history holds no error {span}."
    return f"The history holds {errors}, {span}. It takes in the actual readings {known}."
