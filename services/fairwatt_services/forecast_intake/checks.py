"""Turns forecasts as they were sent into whole Wh, or into reasons."""

from dataclasses import dataclass

import numpy as np

from fairwatt.events.inputs import ForecastsSent
from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.distributions import Form, from_table
from fairwatt.rules.inputs import Flag, forecast_is_possible, impossible_forecast, to_wh
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.verdicts import Verdicts

MAX_SHAPE = 1e6


@dataclass(frozen=True)
class Checked:
    """The accepted forecasts, and the reason for each row of the input that is not among them."""

    rows: Ints
    forecast_wh: Ints
    flags: Ints
    form: Form | None
    table: Floats
    reasons: dict[int, str]


def check_forecasts(sent: ForecastsSent, roster: Roster) -> Checked:
    verdicts = Verdicts(sent.members, roster)
    form, table = _distributions(sent, verdicts)
    forecast_wh, has_point = _points(sent, verdicts)
    if form is None:
        verdicts.require(has_point, "the forecast has no value")
    elif roster.settings.forecasts.point == "mean":
        has_point[:] = False
    taken = verdicts.last_accepted()
    forecast_wh, table, flags = forecast_wh[taken], table[taken], np.zeros(len(taken), np.int64)
    if form is not None and not has_point.all():
        capacity_wh = verdicts.capacity_wh[taken]
        mean_wh = from_table(form, table, levels=np.array(sent.levels or ()), capacity=capacity_wh).mean()
        forecast_wh = np.where(has_point[taken], forecast_wh, np.rint(mean_wh).astype(np.int64))
    if form == "quantiles":
        flags[(table[:, 1:] < table[:, :-1]).any(axis=1)] = Flag.QUANTILES_SORTED
    return Checked(verdicts.rows[taken], forecast_wh, flags, form, table, verdicts.reasons)


def _points(sent: ForecastsSent, verdicts: Verdicts) -> tuple[Ints, Bools]:
    """Each point forecast, or zero, and whether there was one."""
    points = sent.forecast_kwh or [None] * len(sent.members)
    values, has_point = np.array(points, np.float64), np.ones(len(points), np.bool_)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if points[row] is None:
            values[row], has_point[row] = 0, False
    return _energy_wh(values, "forecast_kwh", verdicts), has_point


def _distributions(sent: ForecastsSent, verdicts: Verdicts) -> tuple[Form | None, Floats]:
    if sent.quantiles_kwh:
        return "quantiles", _energy_wh(np.array(sent.quantiles_kwh), "quantiles_kwh", verdicts).astype(np.float64)
    if sent.samples_kwh:
        samples_wh = _energy_wh(np.array(sent.samples_kwh), "samples_kwh", verdicts).astype(np.float64)
        if not sent.weights:
            return "samples", samples_wh
        weights = verdicts.finite(np.array(sent.weights), "weights")
        are_weights = ((weights >= 0) & (weights <= 1e12)).all(axis=1) & (weights > 1e-12).any(axis=1)
        verdicts.require(are_weights, "weights must be from 0 to 1e12, and not all zero")
        return "weighted_samples", np.hstack([samples_wh, weights])
    if sent.normal_kwh:
        return "normal", _energy_wh(np.array(sent.normal_kwh), "normal_kwh", verdicts).astype(np.float64)
    if sent.beta:
        shapes = verdicts.finite(np.array(sent.beta), "beta")
        are_shapes = ((shapes >= 1 / MAX_SHAPE) & (shapes <= MAX_SHAPE)).all(axis=1)
        verdicts.require(are_shapes, f"alpha and beta must be from {1 / MAX_SHAPE:g} to {MAX_SHAPE:g}")
        return "beta", shapes
    return None, np.empty((len(sent.members), 0))


def _energy_wh(values_kwh: Floats, name: str, verdicts: Verdicts) -> Ints:
    """Whole Wh, for one value a row or several. A row with any impossible value is rejected."""
    energy_wh = to_wh(verdicts.finite(values_kwh, name))
    table, capacity_wh = energy_wh.reshape(len(energy_wh), -1), verdicts.capacity_wh
    possible = forecast_is_possible(energy_wh=table, capacity_wh=capacity_wh[:, None])
    verdicts.require(
        possible.all(axis=1),
        lambda row: impossible_forecast(energy_wh=table[row, possible[row].argmin()], capacity_wh=capacity_wh[row]),
    )
    return energy_wh
