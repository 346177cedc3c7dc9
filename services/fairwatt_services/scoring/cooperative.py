"""Scores the cooperative as one plant, against a history of its own."""

import numpy as np

from fairwatt.events.scores import CooperativeScored
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.history import accuracy_score, error_scale, relative_errors
from fairwatt.rules.late_data import counts_as_well_metered
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Windows


def score_cooperative(position: PositionMetered, roster: Roster, windows: Windows) -> CooperativeScored:
    """The scheduler sends a day's first position after everything that the day's window may know."""
    forecast_wh, shift_wh = np.array([position.forecast_wh]), position.offer_wh - position.producers_offer_wh
    outcomes_wh = np.array([[position.producers_energy_wh], [position.energy_wh - shift_wh]])
    capacity_wh, floor = np.array([position.capacity_wh]), roster.settings.history.floor
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=floor)
    history = windows.of_cooperative(roster).history
    crps_wh = history.score(forecast_wh=forecast_wh, energy_wh=outcomes_wh, scale_wh=scale_wh).crps_wh
    score = accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh)
    mean_wh, spread_wh = history.moments(forecast_wh=forecast_wh, scale_wh=scale_wh)
    error = relative_errors(forecast_wh=forecast_wh, energy_wh=outcomes_wh[0], scale_wh=scale_wh, metered=True).item()
    is_known = counts_as_well_metered(position.well_metered, position.producers_energy_wh)
    windows.record_cooperative(position, roster, error, is_well_metered=is_known)
    return CooperativeScored(
        period_start=position.period_start,
        position=position,
        producers_crps_wh=crps_wh.item(0),
        producers_score=score.item(0),
        crps_wh=crps_wh.item(1),
        score=score.item(1),
        mean_wh=mean_wh.item() + shift_wh,
        spread_wh=spread_wh.item(),
    )
