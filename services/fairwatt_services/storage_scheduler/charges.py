"""Each device's charge: as it was first metered, and as it is expected to be when a later period starts."""

import numpy as np

from fairwatt.events.closed import OutputMetered
from fairwatt.events.storage import Delivery
from fairwatt.rules.devices import follow_dispatch
from fairwatt.rules.periods import ONE_DAY
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt_services.storage_scheduler.forecasting import outputs_wh
from fairwatt_services.storage_scheduler.history import MeteredHistory
from fairwatt_services.storage_scheduler.schedule import FLOW, Schedule


class Charges:
    """Lists are in order of member id."""

    def __init__(self, schedule: Schedule, rosters: Rosters) -> None:
        self._schedule, self._rosters = schedule, rosters

    def deliveries(self, metered: OutputMetered, roster: Roster) -> list[Delivery]:
        """A reading counts. A device without one is simulated, once, against the first metered output."""
        if metered.revision == 1:
            known = self._simulated(metered, roster)
        else:
            known = self._schedule.first_position(metered.period_start, roster).deliveries
        return [_as_read(delivery, metered) for delivery in known]

    def projected(self, period: int, roster: Roster, history: MeteredHistory, *, dispatched_to: int) -> list[int]:
        """From the last metered charge, through the dispatches up to an instant, and then through the plans."""
        start = max(history.last + roster.periods.step, roster.issued.first_period)
        between = range(start, period, roster.periods.step)
        day = self._rosters.at(start) or roster
        stored_wh = self._at_start(start, day)
        for earlier, error in zip(between, history.expected_errors(between), strict=True):
            if day.devices:
                stored_wh = self._through(earlier, day, stored_wh, error if earlier <= dispatched_to else None)
            if earlier == day.periods[-1]:
                before, day = day, self._rosters.at(day.periods.stop) or roster
                stored_wh = self._carried(stored_wh, before, day)
        return stored_wh

    def _through(self, period: int, roster: Roster, stored_wh: list[int], error: float | None) -> list[int]:
        (bids, plans), index = self._schedule.plans(roster), roster.periods.index(period)
        stores = list(self._schedule.stores(roster).values())
        if error is None:
            devices = zip(stores, stored_wh, plans[FLOW, :, index].tolist(), strict=True)
            return [store.after_wh(stored, store.possible_wh(stored, flow)) for store, stored, flow in devices]
        dispatch = self._schedule.dispatch(period, roster)
        output_wh = round(outputs_wh(bids[:, index], np.array(error), roster.settings).item())
        moves = follow_dispatch(
            stores, stored_wh, dispatch.set_points, producers_wh=output_wh, offer_wh=dispatch.offer_wh
        )
        return [stored for _, stored in moves]

    def _simulated(self, metered: OutputMetered, roster: Roster) -> list[Delivery]:
        """What metered devices did is part of the output that the others answer to."""
        dispatch, stores = self._schedule.dispatch(metered.period_start, roster), self._schedule.stores(roster)
        stored_wh = dict(zip(stores, self._at_start(metered.period_start, roster), strict=True))
        unread = [point for point in dispatch.set_points if point.member not in metered.devices]
        moves = follow_dispatch(
            [stores[point.member] for point in unread],
            [stored_wh[point.member] for point in unread],
            unread,
            producers_wh=metered.energy_wh + sum(reading.flow_wh for reading in metered.devices.values()),
            offer_wh=dispatch.offer_wh,
        )
        simulated = {point.member: move for point, move in zip(unread, moves, strict=True)}
        return [
            Delivery(member=point.member, planned_wh=point.planned_wh, delivered_wh=flow, stored_wh=end, estimated=True)
            for point in dispatch.set_points
            for flow, end in [simulated.get(point.member, (0, 0))]
        ]

    def _at_start(self, period: int, roster: Roster) -> list[int]:
        """The period before must have been metered, if there is one."""
        is_first = period == roster.periods[0]
        before = self._rosters.of(roster.day - ONE_DAY) if is_first else roster
        if before is None or not before.devices:
            return [store.initial_wh for store in self._schedule.stores(roster).values()]
        previous = before.periods[-1] if is_first else period - roster.periods.step
        stored_wh = [delivery.stored_wh for delivery in self._schedule.first_position(previous, before).deliveries]
        return self._carried(stored_wh, before, roster) if is_first else stored_wh

    def _carried(self, stored_wh: list[int], before: Roster, roster: Roster) -> list[int]:
        """Into the next day. A new device has its initial charge, and a changed one no more than it now holds."""
        carried_wh = dict(zip(sorted(before.devices), stored_wh, strict=True))
        return [
            carried_wh[member]
            if before.devices.get(member) == roster.devices[member]
            else min(carried_wh.get(member, store.initial_wh), store.capacity_wh)
            for member, store in self._schedule.stores(roster).items()
        ]


def _as_read(delivery: Delivery, metered: OutputMetered) -> Delivery:
    if (reading := metered.devices.get(delivery.member)) is None:
        return delivery
    read = {"delivered_wh": reading.flow_wh, "stored_wh": reading.stored_wh, "estimated": reading.estimated}
    return delivery.model_copy(update=read)
