"""A member's history window as one day knew it: the errors that its forecasts were judged by, and its readings."""

from dataclasses import dataclass

import numpy as np

from fairwatt.events.members import RosterIssued
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.history import ErrorHistory, error_scale, history_days, relative_errors
from fairwatt.rules.late_data import history_fixed_at, teaches
from fairwatt_services.back_office.web.page_request import IN_SPAN, PageRequest

_FACTS = ("forecast_wh", "energy_wh", "capacity_wh", "flags")
# The latest settlement that the day knew, or else the earliest that the books have.
# Rules version 1 knew only a period's first, which the books lack if the period is unrecorded.
_KNOWN = f"""
WITH settlements AS (
    SELECT log_offset, period_start, made_at, {", ".join(_FACTS)} FROM deferred_readings
    WHERE member = $member AND {IN_SPAN}
    UNION ALL
    SELECT own.log_offset, period_start, made_at, {", ".join(f"own.{name}" for name in _FACTS)}
    FROM (FROM postings WHERE member = $member AND {IN_SPAN}) own JOIN revisions USING (period_start, revision)
)
SELECT period_start, {", ".join(_FACTS)}, $learns_late AND made_at <= $fixed_at AS is_latest FROM settlements
QUALIFY row_number() OVER (PARTITION BY period_start ORDER BY if(is_latest, -1 - log_offset, log_offset)) = 1
"""
_UNRECORDED = f"SELECT period_start FROM unrecorded_periods WHERE {IN_SPAN}"
_FLOORS = "SELECT start, roster FROM days WHERE day BETWEEN $first AND $last ORDER BY day"


@dataclass(frozen=True)
class KnownHistory:
    errors: Floats
    actual_wh: Ints  # The readings that count towards a weight.
    periods: int  # Those in which the member was a producer.
    unrecorded_periods: int  # The books do not say what the day knew of these, so the rest may be a little off.


def history_of(request: PageRequest, member: str, roster: RosterIssued) -> KnownHistory:
    """Each error is measured with the floor that held on its own day."""
    days = history_days(roster.day, roster.settings.history)
    learns_late = roster.rules_version > 1
    span = {"start": request.span_of(days[0])["start"], "end": request.span_of(days[-1])["end"]}
    terms = {"member": member, "learns_late": learns_late, "fixed_at": history_fixed_at(request.calendar, roster.day)}
    known = request.ledger.execute(_KNOWN, span | terms).fetchnumpy()
    period, forecast_wh, energy_wh, capacity_wh, flags, is_latest = (np.asarray(column) for column in known.values())
    scale_wh = np.zeros(len(period))
    metered = teaches(flags)
    produces = (capacity_wh > 0) & ~is_curtailed(flags)
    for row in request.rows(_FLOORS, first=days[0], last=days[-1]):
        floor = RosterIssued.model_validate_json(row["roster"]).settings.history.floor
        since = period >= row["start"]
        scale_wh[since] = error_scale(forecast_wh=forecast_wh[since], capacity_wh=capacity_wh[since], floor=floor)
    errors = relative_errors(forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh, metered=metered)
    unrecorded = {row["period_start"] for row in request.rows(_UNRECORDED, **span)}
    return KnownHistory(
        errors=ErrorHistory([errors[None]], members=1).errors(0),
        actual_wh=energy_wh[metered & produces if learns_late else metered],
        periods=int(produces.sum()),
        unrecorded_periods=len(unrecorded - set(period[is_latest].tolist())),
    )
