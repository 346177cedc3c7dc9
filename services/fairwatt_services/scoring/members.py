"""Scores one chunk of members for one period, and adds a finished day to their histories."""

from collections.abc import Iterable

import numpy as np

from fairwatt.events.closed import DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.scores import MemberFacts, MembersScored
from fairwatt.rules.arrays import Floats
from fairwatt.rules.distributions import Quantiles, from_table
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.inputs import Flag
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Windows


def _capacity_wh(roster: Roster, chunk: int) -> Floats:
    return roster.members.capacity_wh[roster.members.rows_of_chunk[chunk]]


def score_members(
    forecasts: ForecastsClosed,
    distributions: Iterable[DistributionsClosed],
    readings: ReadingsClosed,
    roster: Roster,
    windows: Windows,
) -> MembersScored:
    chunk, forecast_wh, energy_wh = readings.chunk, forecasts.forecast_wh, readings.energy_wh
    capacity_wh, window = (
        _capacity_wh(roster, chunk),
        windows.of(str(chunk), roster, roster.members.chunks[chunk].slots),
    )
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=roster.settings.history.floor)
    scores = window.history.score(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh)
    crps_wh, pit, pinball_wh = scores.crps_wh, scores.pit, None
    for part in distributions:
        rows, outcome_wh = part.rows, energy_wh[part.rows]
        sent = from_table(part.form, part.table(), levels=np.array(part.levels), capacity=capacity_wh[rows])
        crps_wh[rows], pit[rows] = sent.crps(outcome_wh), sent.cdf(outcome_wh)
        if isinstance(sent, Quantiles):
            pinball_wh = np.full(len(energy_wh), np.nan) if pinball_wh is None else pinball_wh
            pinball_wh[rows] = sent.pinball(outcome_wh)
    facts = MemberFacts(
        forecast_wh=forecast_wh,
        energy_wh=energy_wh,
        flags=forecasts.flags | readings.flags,
        crps_wh=crps_wh,
        weight_wh=window.weight_wh,
        history_count=window.history.count,
        pit_percent=np.fmax(np.minimum(pit * 100, 99), -1).astype(np.int64),
        pinball_wh=pinball_wh,
    )
    return MembersScored(period_start=readings.period_start, chunk=chunk, revision=readings.revision, facts=facts)


def record_day(
    forecasts: list[ForecastsClosed], readings: list[ReadingsClosed], roster: Roster, windows: Windows
) -> None:
    """From the first settlement of each of the day's periods; revisions never rewrite a history."""
    chunk, floor = readings[0].chunk, roster.settings.history.floor
    slots = roster.members.chunks[chunk].slots
    forecast_wh = np.array([period.forecast_wh for period in forecasts])
    energy_wh = np.array([period.energy_wh for period in readings])
    metered = (np.array([period.flags for period in readings]) & int(Flag.ESTIMATED)) == 0
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=_capacity_wh(roster, chunk), floor=floor)
    size = slots.max(initial=-1) + 1
    errors = np.full((size, len(readings)), np.nan, np.float32)
    errors[slots] = relative_errors(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh, metered=metered).T
    total_wh, count = np.zeros((2, size), np.int64)
    total_wh[slots], count[slots] = (energy_wh * metered).sum(axis=0), metered.sum(axis=0)
    windows.record_errors(str(chunk), roster.day, errors)
    windows.record_readings(str(chunk), roster.day, total_wh=total_wh, count=count)
