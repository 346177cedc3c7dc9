"""Tells plants to stop as soon as a day-ahead price below the limit is known, until the period's deadline for that."""

from collections.abc import Iterator

import numpy as np

from fairwatt.events.base import CHUNK_MEMBERS, Event
from fairwatt.events.closed import CurtailmentFixed
from fairwatt.events.feedback import AlertRaised
from fairwatt.events.storage import CurtailmentOrdered
from fairwatt.rules.curtailment import is_below_limit
from fairwatt.runtime.rosters import Roster
from fairwatt_services.metering.sheet import Sheet

NOT_STOPPED = (
    "A day-ahead price below the limit came too late to stop the plants. The books count the whole offer as sold, so "
    "check this period on the trader's invoice."
)
STOPPED_IN_VAIN = (
    "Plants were told to stop, but the day-ahead price has since been corrected to the limit or above. The books count "
    "their offer as unsold, so check this period on the trader's invoice."
)


def follow_price(period: int, sheet: Sheet, roster: Roster, *, earlier_per_mwh: float | None) -> Iterator[Event]:
    """Call it after each change of the period's prices."""
    settings, price = roster.settings.curtailment, sheet.prices.day_ahead_per_mwh
    is_low, stoppable = is_below_limit(settings, price), roster.stoppable
    if price is None or is_low == is_below_limit(settings, earlier_per_mwh) or not stoppable.any():
        return
    if sheet.curtailment_closed:
        if is_low != (sheet.stopped is not None):
            yield AlertRaised(
                service="metering", period_start=period, message=NOT_STOPPED if is_low else STOPPED_IN_VAIN
            )
        return
    sheet.stopped = stoppable.astype(np.int64) if is_low else None
    members = [roster.members.ids[row] for row in np.flatnonzero(stoppable).tolist()]
    for start in range(0, len(members), CHUNK_MEMBERS):
        yield CurtailmentOrdered(
            period_start=period,
            members=members[start : start + CHUNK_MEMBERS],
            stop=is_low,
            day_ahead_per_mwh=price,
            limit_per_mwh=settings.limit_per_mwh,
        )


def fix(period: int, sheet: Sheet, roster: Roster) -> Iterator[Event]:
    """Any of the period's deadlines does it, since a clock that is catching up may not yet know of curtailment."""
    if not sheet.curtailment_closed:
        sheet.curtailment_closed = True
        if roster.devices:
            yield CurtailmentFixed(period_start=period, curtailed=sheet.stopped is not None)
