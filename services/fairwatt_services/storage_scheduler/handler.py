"""Makes the final offers, and reports each period's position in order."""

from collections.abc import Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.bids import BidsMade
from fairwatt.events.closed import OutputMetered
from fairwatt.events.storage import Offer, OffersMade, PositionMetered
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster

SHELF = "schedule"


class StorageScheduler(PeriodHandler):
    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        shelf = self.state.shelf(SHELF, roster.day)
        cursor = self.state.shelf(SHELF).number("next", roster.issued.first_period)
        if isinstance(event, BidsMade):
            offers = [Offer(**dict(bid)) for bid in event.bids]
            for offer in offers:
                shelf.put(str(offer.period_start), offer)
            yield OffersMade(period_start=event.period_start, gate=event.gate, offers=offers)
        elif isinstance(event, OutputMetered) and event.period_start < cursor:
            yield _position(event, shelf.need(str(event.period_start), Offer))
        else:
            shelf.push(f"{event.period_start}/metered", event)
        while next_roster := self.rosters.at(cursor):
            shelf = self.state.shelf(SHELF, next_roster.day)
            next_offer = shelf.get(str(cursor), Offer)
            if next_offer is None or not shelf.number(f"{cursor}/metered"):
                break
            for metered in shelf.drain(f"{cursor}/metered"):
                if isinstance(metered, OutputMetered):
                    yield _position(metered, next_offer)
            cursor = next_roster.after(cursor)
            self.state.shelf(SHELF).put("next", cursor)
            self.state.retire(SHELF, before=next_roster.day)


def _position(metered: OutputMetered, offer: Offer) -> PositionMetered:
    return PositionMetered(
        period_start=metered.period_start,
        revision=metered.revision,
        chunks=metered.chunks,
        forecast_wh=offer.forecast_wh,
        capacity_wh=offer.capacity_wh,
        producers_offer_wh=offer.offer_wh - offer.storage_wh,
        producers_energy_wh=metered.energy_wh,
        offer_wh=offer.offer_wh,
        deliveries=[],
        prices=metered.prices,
    )
