"""Makes each gate's bids once the forecasts of all its periods are in."""

from collections.abc import Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.bids import Bid, BidsMade
from fairwatt.events.closed import ForecastsTotalled
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster


class Bidding(PeriodHandler):
    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        if not isinstance(event, ForecastsTotalled):
            return
        shelf, gate = self.state.shelf("bidding"), roster.calendar.gate_of(event.period_start)
        is_rolling = roster.calendar.gate_minutes_before is not None
        periods = [event.period_start] if is_rolling else roster.periods
        shelf.push(str(gate), event)
        if shelf.number(str(gate)) == len(periods):
            totals = [total for total in shelf.drain(str(gate)) if isinstance(total, ForecastsTotalled)]
            bids = [_bid(total, roster) for total in sorted(totals, key=lambda total: total.period_start)]
            yield BidsMade(period_start=periods[0], gate=gate, bids=bids)


def _bid(total: ForecastsTotalled, roster: Roster) -> Bid:
    given_wh = total.given_offer_wh if roster.settings.bidding.strategy == "given" else None
    return Bid(
        period_start=total.period_start,
        forecast_wh=total.forecast_wh,
        capacity_wh=total.capacity_wh,
        offer_wh=total.forecast_wh if given_wh is None else given_wh,
        strategy="forecast" if given_wh is None else "given",
        reason="the sum of the members' forecasts" if given_wh is None else "given before the gate",
    )
