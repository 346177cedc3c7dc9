"""How a forecast was scored."""

import json
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.formats import brief, count
from fairwatt.rules.distributions import Form, from_table
from fairwatt.rules.history import ErrorHistory, accuracy_score, error_scale, history_days
from fairwatt.rules.inputs import Flag
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web import figures
from fairwatt_services.back_office.web.explaining.case import Case, Step, kwh
from fairwatt_services.back_office.web.history import error_history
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
    crps_wh: float


def explain_score(request: PageRequest, case: Case) -> Scoring:
    own, settings = case.own, case.settings.history
    forecast_wh, energy_wh, capacity_wh = (np.array([own[n]]) for n in ("forecast_wh", "energy_wh", "capacity_wh"))
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=settings.floor)
    history = error_history(request, case.member, case.roster.day, settings)
    sent = request.row(_SENT, period=case.period, member=case.member)
    form, values, levels = _distribution(own, sent, history, scale_wh.item())
    distribution = from_table(form, values[None], levels=levels, capacity=capacity_wh)
    crps_wh, spread_wh = distribution.crps(energy_wh), distribution.spread().item()
    score = accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh).item()
    crps, scale = kwh(crps_wh.item()), kwh(scale_wh.item())
    floored = f"max({kwh(own['forecast_wh'])}, {settings.floor:.12g} * {kwh(own['capacity_wh'])})"
    distance = f"{kwh(crps_wh.item() + spread_wh)} - {kwh(spread_wh)}"
    return Scoring(
        forecast=_describe(own, sent, int(history.count[0])),
        history=_describe_history(case, int(history.count[0])),
        chart=_chart(own, form, values, levels, spread_wh),
        history_chart=figures.error_histogram(history.errors(0)) if history.count[0] and not sent else None,
        steps=[
            Step("Scale", "max(forecast, floor * capacity)", floored, scale),
            Step("CRPS", "mean distance from the forecast to the reading - the forecast's spread", distance, crps),
            Step("Score", "1 / (1 + CRPS / scale)", f"1 / (1 + {crps} / {scale})", brief(score)),
        ],
        crps_wh=crps_wh.item(),
    )


def _distribution(
    own: Row, sent: Row | None, history: ErrorHistory, scale_wh: float
) -> tuple[Form, np.ndarray, np.ndarray]:
    if sent:
        return sent["form"], np.array(sent["values"]), np.array(json.loads(sent["levels"]))
    errors = history.errors(0) if own["forecast_wh"] > 0 and history.count[0] else np.zeros(1)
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
    values, levels = sent["values"], json.loads(sent["levels"])
    if sent["form"] == "quantiles":
        listed = [f"{level * 100:g}%: {kwh(value)}" for level, value in zip(levels, sorted(values), strict=True)]
        return f"Quantiles were sent. {'; '.join(listed[:_LISTED])}{' and more' * (len(listed) > _LISTED)}."
    if sent["form"] == "normal":
        return f"A normal distribution was sent, with mean {kwh(values[0])} and deviation {kwh(values[1])}."
    if sent["form"] == "beta":
        return f"A beta distribution up to the capacity was sent, with alpha {values[0]:g} and beta {values[1]:g}."
    samples = values[: len(values) // 2] if sent["form"] == "weighted_samples" else values
    kind = sent["form"].replace("_", " ").capitalize()
    return f"{kind} were sent: {len(samples):,}, from {kwh(min(samples))} to {kwh(max(samples))}."


def _describe_history(case: Case, errors: int) -> str:
    days = history_days(case.roster.day, case.settings.history)
    return f"The history holds {count(errors, 'error')}, made between {long_day(days[0])} and {long_day(days[-1])}."
