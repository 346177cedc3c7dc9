"""The last forecast before the gate counts. What comes after the gate, or is impossible, is rejected."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from pydantic import ValidationError

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.clock import GateClosed
from fairwatt.events.inputs import ForecastSent, ForecastsSent, Input, OfferSent
from fairwatt.rules.inputs import largest_offer_kwh, to_wh
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.period_set import PeriodSet
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.verdicts import plainly_possible
from fairwatt.settings.loading import describe
from fairwatt_services.forecast_intake.book import Book
from fairwatt_services.forecast_intake.checks import check_forecasts

SHELF = "forecasts"
KEPT = timedelta(days=3)


class ForecastIntake(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._uncounted = PeriodSet(state.shelf(SHELF), "uncounted")

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterable[Event]:
        shelf, period = self.state.shelf(SHELF, roster.day), event.period_start
        closed, this = shelf.number("closed"), 1 << roster.periods.index(period)
        if type(event) is ForecastSent and not closed & this:
            self._uncounted.add(period)
            return _take_one(event, Book(shelf, period, roster.members), roster)
        of_house = isinstance(event, ForecastsSent) and event.house
        if closed & this and of_house and not getattr(event, "receipt", False):
            return ()  # Members did not send it, so it is not listed among their rejections.
        if closed & this:
            gate = format_instant(roster.calendar.gate_of(period))
            return event.refuse(f"it is late: the gate closed at {gate}") if isinstance(event, Input) else ()
        book = Book(shelf, period, roster.members, of_house=of_house)
        if isinstance(event, GateClosed):
            shelf.put("closed", closed | this)
            self.state.retire(SHELF, before=roster.day - KEPT)
            return self._close(period, book, roster)
        if isinstance(event, OfferSent):
            return _take_offer(event, book, roster)
        self._uncounted.add(period)
        return _take_many(event, book, roster) if isinstance(event, ForecastsSent) else ()

    def on_tick(self, periods: range | None) -> Iterator[Event]:
        self.state.shelf(SHELF).put("is_watched", 1)
        for period, roster in self._uncounted.take(self.rosters, periods):
            yield Book(self.state.shelf(SHELF, roster.day), period, roster.members).count()

    def _close(self, period: int, book: Book, roster: Roster) -> Iterator[Event]:
        """Only a live cooperative, whose clock ticks, has anybody to read the count."""
        if self._uncounted.discard(period) and self.state.shelf(SHELF).number("is_watched"):
            yield book.count()
        yield from book.close(roster.stoppable if roster.curtails else None)


def _take_many(sent: ForecastsSent, book: Book, roster: Roster, original: Input | None = None) -> Iterable[Event]:
    points_kwh = sent.forecast_kwh if sent.is_point else None
    if points_kwh and (plain := plainly_possible(sent.members, points_kwh, roster.members)):
        book.enter_points(*plain)
        return (original or sent).answer({})
    checked = check_forecasts(sent, roster)
    book.enter(checked, sent.levels or [])
    return (original or sent).answer(checked.reasons)


def _take_one(sent: ForecastSent, book: Book, roster: Roster) -> Iterable[Event]:
    """A point that is plainly acceptable skips the cost of making columns of one row."""
    members, point_wh = roster.members, (sent.forecast_kwh or 0) * 1000
    row = members.row_of.get(sent.member)
    if row is not None and sent.is_point and 0 <= point_wh <= members.capacity_wh.item(row):
        book.enter_point(row, round(point_wh))
        return sent.answer({}) if sent.receipt else ()
    try:
        return _take_many(sent.as_columns(), book, roster, sent)
    except ValidationError as error:
        return sent.refuse(describe(error))


def _take_offer(sent: OfferSent, book: Book, roster: Roster) -> Iterable[Event]:
    storage_kw = sum(max(device.charge_kw, device.discharge_kw) for device in roster.devices.values())
    hours = roster.calendar.hours
    most_kwh = largest_offer_kwh(
        capacity_kw=roster.members.total_capacity_wh / 1000 / hours, storage_kw=storage_kw, hours=hours
    )
    if not abs(sent.offer_kwh) <= most_kwh:
        return sent.refuse(f"offer_kwh must be a number within {most_kwh:,.3f} kWh of zero; check the unit")
    book.enter_offer(int(to_wh(sent.offer_kwh)))
    return sent.answer({})
