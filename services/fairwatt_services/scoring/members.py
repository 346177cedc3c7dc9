"""Scores one chunk of members for some periods of one day, all at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fairwatt.events.closed import DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.scores import MemberFacts, MembersScored
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.distributions import Quantiles, from_table
from fairwatt.rules.history import error_scale
from fairwatt.rules.late_data import is_actual
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Window, Windows


class Inputs(NamedTuple):
    """One chunk in one revision of one period."""

    forecasts: ForecastsClosed
    distributions: list[DistributionsClosed]
    readings: ReadingsClosed


def score_members(periods: Sequence[Inputs], roster: Roster, windows: Windows) -> Iterator[MembersScored]:
    """Arrays have a row a period. A member that was told to stop has promised nothing, and is not scored."""
    chunk, members = periods[0].readings.chunk, roster.members
    capacity_wh, window = members.capacity_wh[members.rows_of_chunk[chunk]], windows.of_chunk(chunk, roster)
    forecast_wh = np.array([each.forecasts.forecast_wh for each in periods])
    energy_wh = np.array([each.readings.energy_wh for each in periods])
    flags = np.array([each.readings.flags for each in periods])
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=roster.settings.history.floor)
    scores = window.history.score(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh)
    crps_wh, pit, stopped = scores.crps_wh, scores.pit, is_curtailed(flags)
    pinballs_wh = [_score_distributions(each, capacity_wh, crps_wh[row], pit[row]) for row, each in enumerate(periods)]
    forecast_wh[stopped], crps_wh[stopped], pit[stopped] = 0, 0, np.nan
    pit_percent = np.fmax(np.minimum(pit * 100, 99), -1).astype(np.int64)
    has_actual = np.count_nonzero(is_actual(flags) & (capacity_wh > 0), axis=1).tolist()
    climatology_wh = _climatology_crps_wh(periods, energy_wh, roster, window) if any(has_actual) else None
    flags |= np.array([each.forecasts.flags for each in periods])
    for row, ((_, _, readings), pinball_wh) in enumerate(zip(periods, pinballs_wh, strict=True)):
        facts = MemberFacts(
            forecast_wh=forecast_wh[row],
            energy_wh=readings.energy_wh,
            flags=flags[row],
            crps_wh=crps_wh[row],
            weight_wh=window.weight_wh,
            history_count=window.history.count,
            pit_percent=pit_percent[row],
            pinball_wh=None if pinball_wh is None else np.where(stopped[row], np.nan, pinball_wh),
            climatology_crps_wh=climatology_wh[row] if climatology_wh is not None and has_actual[row] else None,
        )
        yield MembersScored(period_start=readings.period_start, chunk=chunk, revision=readings.revision, facts=facts)


def _score_distributions(inputs: Inputs, capacity_wh: Floats, crps_wh: Floats, pit: Floats) -> Floats | None:
    """Overwrites the scores of the members that sent a distribution. Returns the pinball losses, if there are any."""
    pinball_wh = None
    for part in inputs.distributions:
        rows, outcome_wh = part.rows, inputs.readings.energy_wh[part.rows]
        sent = from_table(part.form, part.table(), levels=np.array(part.levels), capacity=capacity_wh[rows])
        crps_wh[rows], pit[rows] = sent.crps(outcome_wh), sent.cdf(outcome_wh)
        if isinstance(sent, Quantiles):
            pinball_wh = np.full(len(crps_wh), np.nan) if pinball_wh is None else pinball_wh
            pinball_wh[rows] = sent.pinball(outcome_wh)
    return pinball_wh


def _climatology_crps_wh(periods: Sequence[Inputs], energy_wh: Ints, roster: Roster, window: Window) -> Floats | None:
    if window.climatology is None:
        return None
    calendar = roster.calendar
    midnight, times = calendar.start_of(roster.day), calendar.times_of_day(roster.day)
    indices = ((each.readings.period_start - midnight) // calendar.step for each in periods)
    return window.climatology.crps_wh([times[index] for index in indices], energy_wh)
