"""Makes the final offers, dispatches the devices, and reports each period's position in order.

Gates, dispatches and closings each have a cursor: the first period not yet dealt with. A step waits
for everything that the calendar puts before it and reads nothing later, so the order in which inputs
arrive changes no result. Corrections are passed on to settlement at once. From rules version 2 a step
also waits for the revisions that were made by its time, and learns from those alone.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.bids import BidsMade
from fairwatt.events.closed import CurtailmentFixed, CutoffPassed, OutputMetered
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import DispatchIssued, Offer, OffersMade, PositionMetered
from fairwatt.rules.late_data import history_fixed_at
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.storage_scheduler.charges import Charges
from fairwatt_services.storage_scheduler.decisions import (
    Decisions,
    GatePlanner,
    as_cleared,
    dispatched_at,
    last_offer_for,
    offers_of,
    trades_at,
)
from fairwatt_services.storage_scheduler.history import Records
from fairwatt_services.storage_scheduler.planning.strategies import plan_gate
from fairwatt_services.storage_scheduler.schedule import Schedule

CLOSING, GATE, DISPATCH = "next", "next_gate", "next_dispatch"
DEVICES_UNTIL = "devices_until"  # The end of the last day that has any.


class StorageScheduler(PeriodHandler):
    def __init__(self, state: State, planner: GatePlanner = plan_gate) -> None:
        super().__init__(state)
        self._schedule = Schedule(state)
        self._cursors, self._charges = self._schedule.cursors, Charges(self._schedule, self.rosters)
        self._records, self._cutoffs = Records(state), Cutoffs(state)
        self._decisions = Decisions(self._schedule, self._charges, self._records, planner)

    def on_other(self, event: Event) -> Iterator[Event]:
        if isinstance(event, RosterIssued):
            self._cursors.put(CLOSING, self._cursors.number(CLOSING, event.first_period))
            if event.devices:
                self._cursors.put(DEVICES_UNTIL, event.end)
        elif isinstance(event, CutoffPassed):
            self._cutoffs.add(event)
            yield from self._advance()

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        shelf, period = self._schedule.of(roster), event.period_start
        if isinstance(event, BidsMade) and roster.devices:
            shelf.put(f"{period}/bids", event)
        elif isinstance(event, BidsMade):
            yield from self._keep([offers_of(event, [0] * len(event.bids))], roster)
        elif isinstance(event, CurtailmentFixed):
            shelf.put(f"{period}/curtailment", event)
        elif isinstance(event, OutputMetered) and period < self._cursors.number(CLOSING):
            yield self._position(event, shelf.need(str(period), Offer), roster)
        elif isinstance(event, OutputMetered):
            shelf.push(f"{period}/metered", event)
        yield from self._advance()

    def _advance(self) -> Iterator[Event]:
        yield from self._close()
        while self._cursors.number(CLOSING) < self._cursors.number(DEVICES_UNTIL):
            if not (events := list(chain(self._gate(), self._dispatch(), self._close()))):
                break
            yield from events

    def _gate(self) -> Iterator[Event]:
        period, roster = self._next_with_devices(GATE)
        if roster is None or (made := self._schedule.of(roster).get(f"{period}/bids", BidsMade)) is None:
            return
        if trades_at(made, roster):
            is_dispatched = self._next_with_devices(DISPATCH)[0] > min(made.gate, period - 1)
            if not is_dispatched or self._cursors.number(CLOSING) <= roster.calendar.last_metered_by(made.gate):
                return
            if not self._cutoffs.cover(made.gate, roster):
                return
        yield from self._keep(self._decisions.gate(made, roster), roster)
        self._schedule.of(roster).delete(f"{period}/bids")
        self._cursors.put(GATE, roster.after(made.bids[-1].period_start))

    def _dispatch(self) -> Iterator[Event]:
        period, roster = self._next_with_devices(DISPATCH)
        if roster is None or self._cursors.number(GATE) <= last_offer_for(period, roster):
            return
        fixed = self._schedule.of(roster).get(f"{period}/curtailment", CurtailmentFixed) if roster.curtails else None
        if roster.curtails and fixed is None:
            return
        is_metered = self._cursors.number(CLOSING) > roster.calendar.last_metered_by(period - 1)
        if is_metered and self._cutoffs.cover(dispatched_at(period, roster), roster):
            curtailed = bool(fixed and fixed.curtailed)
            yield from self._keep(self._decisions.dispatch(period, roster, curtailed=curtailed), roster)
            self._cursors.put(DISPATCH, roster.after(period))

    def _close(self) -> Iterator[Event]:
        period = self._cursors.number(CLOSING)
        while roster := self.rosters.at(period):
            shelf = self._schedule.of(roster)
            if not shelf.number(f"{period}/metered") or (offer := shelf.get(str(period), Offer)) is None:
                return
            if roster.devices and self._cursors.number(DISPATCH) <= period:
                return
            if not self._cutoffs.cover(_closing_knows(period, roster), roster):
                return
            self._charges.catch_up(period, roster)
            for metered in shelf.drain(f"{period}/metered"):
                if isinstance(metered, OutputMetered):
                    yield self._position(metered, offer, roster)
            if period == roster.periods[-1]:
                self._schedule.retire(roster)
            self._cursors.put(CLOSING, period := roster.after(period))

    def _next_with_devices(self, cursor: str) -> tuple[int, Roster | None]:
        """Days without devices need no planning, so a cursor passes over them."""
        period = max(self._cursors.number(cursor), self._cursors.number(CLOSING))
        while (roster := self.rosters.at(period)) and not roster.devices:
            period = roster.periods.stop
        return period, roster

    def _keep(self, events: Iterable[Event], roster: Roster) -> Iterator[Event]:
        shelf = self._schedule.of(roster)
        for event in events:
            if isinstance(event, OffersMade):
                for offer in event.offers:
                    shelf.put(str(offer.period_start), offer)
            elif isinstance(event, DispatchIssued):
                shelf.put(f"{event.period_start}/dispatch", event)
            yield event

    def _position(self, metered: OutputMetered, offer: Offer, roster: Roster) -> PositionMetered:
        sold = as_cleared(offer) if metered.curtailed else offer
        position = PositionMetered(
            period_start=metered.period_start,
            revision=metered.revision,
            chunks=metered.chunks,
            forecast_wh=sold.forecast_wh,
            capacity_wh=offer.capacity_wh,
            producers_offer_wh=sold.offer_wh - sold.storage_wh,
            producers_energy_wh=metered.energy_wh,
            offer_wh=sold.offer_wh,
            deliveries=self._charges.deliveries(metered, roster) if roster.devices else [],
            prices=metered.prices,
            made_at=metered.made_at,
            well_metered=metered.well_metered,
        )
        self._records.add(metered, offer, roster)
        if metered.revision == 1 and roster.devices:
            self._schedule.of(roster).put(f"{metered.period_start}/position", position)
        if metered.devices:
            self._charges.note_readings(metered, roster, next_closing=self._cursors.number(CLOSING))
        return position


def _closing_knows(period: int, roster: Roster) -> int:
    """The time up to which a first position must follow every revision.

    Scoring fixes the cooperative's history when the day's first position comes, and a charge rests on late readings.
    """
    return roster.calendar.deadline_of(period) if roster.devices else history_fixed_at(roster.calendar, roster.day)
