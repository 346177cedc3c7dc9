"""Scores the cooperative as one plant, against a history of its own."""

import math

import numpy as np

from fairwatt.events.scores import CooperativeScored
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.late_data import counts_as_well_metered
from fairwatt.runtime.rosters import Roster
from fairwatt_services.scoring.windows import Windows


def score_cooperative(position: PositionMetered, roster: Roster, windows: Windows) -> CooperativeScored:
    """The scheduler sends a day's first position after everything that the day's window may know.

    These are the rules of `fairwatt.rules.history` for single numbers, which arrays would make ten times as slow.
    """
    history, forecast_wh = windows.of_cooperative(roster).history, position.forecast_wh
    shift_wh = position.offer_wh - position.producers_offer_wh
    scale_wh = max(float(forecast_wh), roster.settings.history.floor * position.capacity_wh)
    produced_wh, with_storage_wh = position.producers_energy_wh, position.energy_wh - shift_wh
    crps_wh = {
        energy_wh: history.crps_of_one_wh(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh)
        for energy_wh in {produced_wh, with_storage_wh}
    }
    error = float(np.float32((produced_wh - forecast_wh) / scale_wh)) if forecast_wh > 0 else math.nan
    is_known = counts_as_well_metered(position.well_metered, produced_wh)
    windows.record_cooperative(position, roster, error, is_well_metered=is_known)
    width_wh = scale_wh * (forecast_wh > 0)
    return CooperativeScored(
        period_start=position.period_start,
        position=position,
        producers_crps_wh=crps_wh[produced_wh],
        producers_score=_accuracy(crps_wh[produced_wh], scale_wh),
        crps_wh=crps_wh[with_storage_wh],
        score=_accuracy(crps_wh[with_storage_wh], scale_wh),
        mean_wh=forecast_wh + width_wh * history.mean.item() + shift_wh,
        spread_wh=width_wh * history.spread.item(),
    )


def _accuracy(crps_wh: float, scale_wh: float) -> float:
    return 1 / (1 + crps_wh / scale_wh) if scale_wh else 1.0
