"""Each device's charge: as it was metered or simulated, and as it is expected to be when a later period starts."""

import numpy as np

from fairwatt.events.closed import DeviceReading, OutputMetered
from fairwatt.events.storage import Delivery, SetPoint
from fairwatt.rules.devices import Store, follow_dispatch
from fairwatt.rules.periods import ONE_DAY
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt_services.storage_scheduler.forecasting import outputs_wh
from fairwatt_services.storage_scheduler.history import MeteredHistory
from fairwatt_services.storage_scheduler.schedule import FLOW, Schedule

LATE_READING_SECONDS = 7 * 86_400  # An older reading says too little about the charge to be worth following up.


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
        stores = self._schedule.stores(roster)
        return [_as_read(delivery, metered.devices.get(delivery.member), stores[delivery.member]) for delivery in known]

    def note_readings(self, metered: OutputMetered, roster: Roster, *, next_closing: int) -> None:
        """Those of a revision are kept for the first closing that knows them."""
        calendar, period = roster.calendar, metered.period_start
        if metered.revision == 1:
            self._schedule.of(roster).put(f"{period}/read", metered)
        elif period < metered.made_at <= period + LATE_READING_SECONDS:
            closing = calendar.after(calendar.last_metered_by(metered.made_at - 1))
            if closing >= next_closing:
                self._schedule.cursors.push(f"{closing}/late", metered)

    def catch_up(self, closing: int, today: Roster) -> None:
        """Before a period is closed, works the charges out again from the earliest late reading that it knows."""
        earliest = closing
        for metered in self._schedule.cursors.drain(f"{closing}/late"):
            if isinstance(metered, OutputMetered) and today.rules_version > 1 and today.devices:
                shelf = self._schedule.of(self._rosters.at(metered.period_start) or today)
                before = shelf.get(f"{metered.period_start}/read", OutputMetered)
                if before is None or before.devices != metered.devices:
                    shelf.put(f"{metered.period_start}/read", metered)
                    earliest = min(earliest, metered.period_start)
        while earliest < closing and (roster := self._rosters.at(earliest)):
            if roster.devices:
                self._schedule.of(roster).put(f"{earliest}/charges", np.array(self._as_now_known(earliest, roster)))
            earliest = roster.after(earliest)

    def _as_now_known(self, period: int, roster: Roster) -> list[int]:
        """A device that still has no reading keeps its simulated flow, as far as its charge allows."""
        read = self._schedule.of(roster).get(f"{period}/read", OutputMetered)
        deliveries, stores = self._schedule.first_position(period, roster).deliveries, self._schedule.stores(roster)
        ends_wh = []
        for delivery, start_wh in zip(deliveries, self._at_start(period, roster, latest=True), strict=True):
            store = stores[delivery.member]
            simulated = DeviceReading(flow_wh=store.possible_wh(start_wh, delivery.delivered_wh), stored_wh=None)
            reading = read.devices.get(delivery.member, simulated) if read else simulated
            ends_wh.append(_end_wh(store, start_wh, reading))
        return ends_wh

    def projected(self, period: int, roster: Roster, history: MeteredHistory, *, dispatched_to: int) -> list[int]:
        """From the last metered charge, through the dispatches up to an instant, and then through the plans."""
        start = max(roster.calendar.after(history.last), roster.issued.first_period)
        day = self._rosters.at(start) or roster
        stored_wh = self._at_start(start, day)
        while start < period:
            periods = range(start, min(period, day.periods.stop), day.periods.step)
            if day.devices:
                errors = history.expected_errors([each for each in periods if each <= dispatched_to])
                stored_wh = self._through(periods, day, stored_wh, errors)
            if (start := day.after(periods[-1])) == day.periods.stop:
                before, day = day, self._rosters.at(start) or roster
                stored_wh = self._carried(stored_wh, before, day)
        return stored_wh

    def _through(self, periods: range, roster: Roster, stored_wh: list[int], errors: list[float]) -> list[int]:
        """The first of the day's periods have a dispatch and an expected error. The others follow the plan."""
        (bids, plans), stores = self._schedule.plans(roster), list(self._schedule.stores(roster).values())
        first = roster.periods.index(periods.start)
        planned = first + len(errors)
        outputs = outputs_wh(bids[:, first:planned], np.array(errors), roster.settings).tolist()
        for period, output_wh in zip(periods, outputs, strict=False):
            dispatch = self._schedule.dispatch(period, roster)
            moves = follow_dispatch(
                stores, stored_wh, dispatch.set_points, producers_wh=round(output_wh), offer_wh=dispatch.offer_wh
            )
            stored_wh = [stored for _, stored in moves]
        for index in range(planned, first + len(periods)):
            devices = zip(stores, stored_wh, plans[FLOW, :, index].tolist(), strict=True)
            stored_wh = [store.after_wh(stored, store.possible_wh(stored, flow)) for store, stored, flow in devices]
        return stored_wh

    def _simulated(self, metered: OutputMetered, roster: Roster) -> list[Delivery]:
        """What metered devices did is part of the output that the others answer to.

        From rules version 2 they follow their set points if the output is only a guess.
        """
        dispatch, stores = self._schedule.dispatch(metered.period_start, roster), self._schedule.stores(roster)
        stored_wh = dict(zip(stores, self._at_start(metered.period_start, roster, latest=True), strict=True))
        unread = [point for point in dispatch.set_points if point.member not in metered.devices]
        output_wh = metered.energy_wh + sum(reading.flow_wh for reading in metered.devices.values())
        if roster.rules_version > 1 and not metered.well_metered:
            unread = [held(point) for point in unread]
        moves = follow_dispatch(
            [stores[point.member] for point in unread],
            [stored_wh[point.member] for point in unread],
            unread,
            producers_wh=output_wh,
            offer_wh=dispatch.offer_wh,
        )
        simulated = {point.member: move for point, move in zip(unread, moves, strict=True)}
        return [
            Delivery(member=point.member, planned_wh=point.planned_wh, delivered_wh=flow, stored_wh=end, estimated=True)
            for point in dispatch.set_points
            for flow, end in [simulated.get(point.member, (0, stored_wh[point.member]))]
        ]

    def _at_start(self, period: int, roster: Roster, *, latest: bool = False) -> list[int]:
        """The period before must have been metered, if there is one.

        Only a closing may ask for the `latest`, since closings can run ahead of gates and dispatches.
        """
        is_first = period == roster.periods[0]
        before = self._rosters.of(roster.day - ONE_DAY) if is_first else roster
        if before is None or not before.devices:
            return [store.initial_wh for store in self._schedule.stores(roster).values()]
        previous = before.periods[-1] if is_first else period - roster.periods.step
        stored_wh = [delivery.stored_wh for delivery in self._schedule.first_position(previous, before).deliveries]
        if latest and (revised_wh := self._schedule.of(before).array(f"{previous}/charges")) is not None:
            stored_wh = revised_wh.tolist()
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


def held(point: SetPoint) -> SetPoint:
    """The same set point, with no room to react."""
    planned_wh = point.planned_wh
    return SetPoint(member=point.member, planned_wh=planned_wh, low_wh=planned_wh, high_wh=planned_wh)


def _as_read(delivery: Delivery, reading: DeviceReading | None, store: Store) -> Delivery:
    if reading is None:
        return delivery
    start_wh = delivery.stored_wh + round(float(store.drawn_wh(delivery.delivered_wh)))
    end_wh = _end_wh(store, start_wh, reading)
    read = {"delivered_wh": reading.flow_wh, "stored_wh": end_wh, "estimated": reading.estimated}
    return delivery.model_copy(update=read)


def _end_wh(store: Store, start_wh: int, reading: DeviceReading) -> int:
    """The charge that was read, or else the one that follows from the flow."""
    if reading.stored_wh is not None:
        return reading.stored_wh
    return min(max(store.after_wh(start_wh, reading.flow_wh), 0), max(store.capacity_wh, start_wh))
