"""The two decisions about a day with devices: what to offer at a gate, and what to do in a period."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from fairwatt.events.base import Event
from fairwatt.events.bids import BidsMade
from fairwatt.events.feedback import AlertRaised
from fairwatt.events.storage import DispatchIssued, Offer, OffersMade, SetPoint
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.devices import Store
from fairwatt.runtime.rosters import Roster
from fairwatt.settings import Settings
from fairwatt_services.storage_scheduler.charges import Charges, held
from fairwatt_services.storage_scheduler.forecasting import AIM, bid_table, look_ahead
from fairwatt_services.storage_scheduler.history import MeteredHistory, Records
from fairwatt_services.storage_scheduler.planning.outlook import Outlook, Plan
from fairwatt_services.storage_scheduler.planning.strategies import IDLE, plan_period, share_out, strategy_of
from fairwatt_services.storage_scheduler.schedule import FAILED, FLOW, SOLD, Schedule

SERVICE = "storage-scheduler"
PLANNING_ERRORS = (RuntimeError, ArithmeticError, ValueError, LookupError)

GatePlanner = Callable[[Store, int, Outlook, Sequence[int], Settings], Plan]


def trades_at(made: BidsMade, roster: Roster) -> bool:
    """Whether storage may change any of a gate's offers."""
    is_planned = strategy_of(roster.settings) not in ("reactive", "backup")
    return is_planned and any(bid.strategy != "given" for bid in made.bids)


def dispatched_at(period: int, roster: Roster) -> int:
    """A dispatch is decided at the last metering deadline before its period starts."""
    return roster.calendar.deadline_of(roster.calendar.last_metered_by(period - 1))


def last_offer_for(period: int, roster: Roster) -> int:
    """The last period whose offer a dispatch takes in: of the same day, and in by the last closing that it awaits."""
    calendar = roster.calendar
    if calendar.gate_minutes_before is None:
        return roster.periods[-1]
    closing = dispatched_at(period, roster)
    return min(max(calendar.period_at(closing + calendar.gate_minutes_before * 60), period), roster.periods[-1])


def offers_of(made: BidsMade, storage_wh: Sequence[int]) -> OffersMade:
    bids = zip(made.bids, storage_wh, strict=True)
    offers = [{**vars(bid), "offer_wh": bid.offer_wh + wh, "storage_wh": wh} for bid, wh in bids]
    return OffersMade.model_validate({"period_start": made.period_start, "gate": made.gate, "offers": offers})


def as_cleared(offer: Offer) -> Offer:
    """What is left of an offer, and of its forecast, once the plants that can curtail are stopped."""
    forecast_wh = offer.forecast_wh - (offer.limited_forecast_wh or 0)
    offer_wh = offer.offer_wh - (offer.limited_wh or 0)
    return offer.model_copy(update={"forecast_wh": forecast_wh, "offer_wh": offer_wh})


class Decisions:
    """A device whose planner fails is left idle, and an alert says so."""

    def __init__(self, schedule: Schedule, charges: Charges, records: Records, planner: GatePlanner) -> None:
        self._schedule, self._charges, self._records, self._planner = schedule, charges, records, planner

    def gate(self, made: BidsMade, roster: Roster) -> Iterator[Event]:
        bids = bid_table(made.bids, roster.settings)
        plans = np.zeros((3, len(roster.devices), len(made.bids)), np.int64)
        failures = self._plan(made, roster, bids, plans) if trades_at(made, roster) else {}
        self._schedule.add_plans(made.period_start, roster, bids, plans)
        yield offers_of(made, plans[SOLD].sum(axis=0).tolist())
        yield from _alert(made.period_start, failures, "the periods of this gate")

    def _plan(self, made: BidsMade, roster: Roster, bids: Floats, plans: Ints) -> Mapping[str, Exception]:
        """Fills in the plans, and returns the failures."""
        history = self._records.up_to(roster.calendar.last_metered_by(made.gate), roster, at=made.gate)
        stores, periods, failures = self._schedule.stores(roster), [bid.period_start for bid in made.bids], {}
        places = history.places_from(periods[0], len(periods) + history.slots)
        if (outlook := look_ahead(history, bids, places, roster.settings)) is None:
            return {}
        stored_wh = self._charges.projected(periods[0], roster, history, dispatched_to=made.gate)
        outlooks = share_out(list(stores.values()), outlook, len(periods))
        for row, (member, store) in enumerate(stores.items()):
            try:
                plans[[SOLD, FLOW], row] = self._planner(store, stored_wh[row], outlooks[row], periods, roster.settings)
            except PLANNING_ERRORS as error:
                plans[FAILED, row], failures[member] = True, error
        return failures

    def dispatch(self, period: int, roster: Roster, *, curtailed: bool = False) -> Iterator[Event]:
        """While plants are stopped, a device keeps to its set point, or it would make up for them."""
        ahead = slice(roster.periods.index(period), roster.periods.index(last_offer_for(period, roster)) + 1)
        bids, plans = self._schedule.plans(roster)
        bids, plans = bids[:, ahead], plans[..., ahead]
        last = roster.calendar.last_metered_by(period - 1)
        history = self._records.up_to(last, roster, at=dispatched_at(period, roster))
        stored_wh = self._charges.projected(period, roster, history, dispatched_to=period)
        stores, strategy = self._schedule.stores(roster), strategy_of(roster.settings)
        outlooks, set_points, failures = _outlooks(period, roster, history, bids, list(stores.values())), [], {}
        for row, (member, store) in enumerate(stores.items()):
            plan, band = Plan(plans[SOLD, row], plans[FLOW, row]), IDLE
            try:
                if not plans[FAILED, row, 0]:
                    band = plan_period(store, stored_wh[row], outlooks[row], plan, strategy)
            except PLANNING_ERRORS as error:
                failures[member] = error
            point = SetPoint(member=member, planned_wh=band.planned_wh, low_wh=band.low_wh, high_wh=band.high_wh)
            set_points.append(held(point) if curtailed else point)
        offer_wh = int(bids[AIM, 0]) + int(plans[SOLD, :, 0].sum())
        if curtailed:
            offer_wh = as_cleared(self._schedule.of(roster).need(str(period), Offer)).offer_wh
        yield DispatchIssued(period_start=period, offer_wh=offer_wh, set_points=set_points)
        yield from _alert(period, failures, "this period")


def _outlooks(
    period: int, roster: Roster, history: MeteredHistory, bids: Floats, stores: list[Store]
) -> Sequence[Outlook | None]:
    """A day ahead of a dispatch, with the offers that are made closed."""
    if strategy_of(roster.settings) == "reactive":
        return [None] * len(stores)
    places = history.places_from(period, max(history.slots, bids.shape[1]))
    outlook = look_ahead(history, bids, places, roster.settings)
    if outlook is None:
        return [None] * len(stores)
    outlook.is_open[: bids.shape[1]] = False
    return share_out(stores, outlook, len(outlook))


def _alert(period: int, failures: Mapping[str, Exception], span: str) -> Iterator[Event]:
    if failures:
        member, error = next(iter(failures.items()))
        others = f" and {len(failures) - 1:,} more" if len(failures) > 1 else ""
        message = f"No plan was found for {member}{others} ({error}), so that storage rests in {span}."
        yield AlertRaised(service=SERVICE, period_start=period, message=message)
