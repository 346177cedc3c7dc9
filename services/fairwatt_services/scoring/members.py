"""Scores one chunk of members for one period."""

from collections.abc import Iterable

import numpy as np

from fairwatt.events.closed import DistributionsClosed, ForecastsClosed, ReadingsClosed
from fairwatt.events.scores import MemberFacts, MembersScored
from fairwatt.rules.arrays import Floats
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.distributions import Quantiles, from_table
from fairwatt.rules.history import error_scale
from fairwatt.rules.late_data import is_actual
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Window, Windows


def _capacity_wh(roster: Roster, chunk: int) -> Floats:
    return roster.members.capacity_wh[roster.members.rows_of_chunk[chunk]]


def score_members(
    forecasts: ForecastsClosed,
    distributions: Iterable[DistributionsClosed],
    readings: ReadingsClosed,
    roster: Roster,
    windows: Windows,
) -> MembersScored:
    """A member that was told to stop has promised nothing, and is not scored."""
    chunk, forecast_wh, energy_wh = readings.chunk, forecasts.forecast_wh, readings.energy_wh
    capacity_wh, window = _capacity_wh(roster, chunk), windows.of_chunk(chunk, roster)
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
    if (stopped := is_curtailed(readings.flags)).any():
        forecast_wh, crps_wh[stopped], pit[stopped] = forecast_wh * ~stopped, 0, np.nan
        pinball_wh = None if pinball_wh is None else np.where(stopped, np.nan, pinball_wh)
    facts = MemberFacts(
        forecast_wh=forecast_wh,
        energy_wh=energy_wh,
        flags=forecasts.flags | readings.flags,
        crps_wh=crps_wh,
        weight_wh=window.weight_wh,
        history_count=window.history.count,
        pit_percent=np.fmax(np.minimum(pit * 100, 99), -1).astype(np.int64),
        pinball_wh=pinball_wh,
        climatology_crps_wh=_climatology_crps_wh(readings, roster, window),
    )
    return MembersScored(period_start=readings.period_start, chunk=chunk, revision=readings.revision, facts=facts)


def _climatology_crps_wh(readings: ReadingsClosed, roster: Roster, window: Window) -> Floats | None:
    has_actual = (is_actual(readings.flags) & (_capacity_wh(roster, readings.chunk) > 0)).any()
    if not has_actual or window.climatology is None:
        return None
    calendar = roster.calendar
    index = (readings.period_start - calendar.start_of(roster.day)) // calendar.step
    return window.climatology.crps_wh(calendar.times_of_day(roster.day)[index], readings.energy_wh)
