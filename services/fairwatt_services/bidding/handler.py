"""Records forecasts, prices and output, and makes each gate's bids once all that it may know has come."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.bids import Bid, BidsMade
from fairwatt.events.closed import Curtailable, CutoffPassed, ForecastsTotalled, OutputMetered, PricesKnown
from fairwatt.rules.periods import ONE_DAY
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.bidding.history import STALE_DAYS
from fairwatt_services.bidding.last_error import uses_last_error
from fairwatt_services.bidding.models import Models, reads_prices
from fairwatt_services.bidding.offers import make_bids
from fairwatt_services.bidding.progress import Progress
from fairwatt_services.bidding.records import Records, stale_days
from fairwatt_services.bidding.signals import PROFILE_DAYS

SHELF = "bidding"
PRICE_MEMORY = timedelta(days=int(PROFILE_DAYS[-1]) + STALE_DAYS + 2)


class Gate(NamedTuple):
    """The periods that close together, and the last periods whose prices and output they may know."""

    roster: Roster
    at: int
    periods: range
    priced_by: int
    metered_by: int

    @classmethod
    def of(cls, period: int, roster: Roster) -> "Gate":
        calendar, at = roster.calendar, roster.calendar.gate_of(period)
        periods = roster.periods if calendar.gate_minutes_before is None else range(period, period + 1)
        return cls(roster, at, periods, calendar.last_priced_by(at), calendar.last_metered_by(at))


class Bidding(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._shelf, self._records = state.shelf(SHELF), Records(state)
        self._forecast, self._priced, self._metered = (
            Progress(self._shelf, kind, self.rosters) for kind in ("forecast", "priced", "metered")
        )
        self._cutoffs = Cutoffs(state)
        self._gate: Gate | None = None

    def on_other(self, event: Event) -> Iterable[Event]:
        if not isinstance(event, CutoffPassed) or self.rosters.first is None:
            return ()
        self._cutoffs.add(event)
        return self._close_gates(self.rosters.first.issued.first_period)

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterable[Event]:
        if type(event) is ForecastsTotalled:
            self._records.add_forecast(event, roster)
            if event.curtailable:
                self._shelf.put(f"curtailable/{event.period_start}", event.curtailable)
            progress = self._forecast
        elif type(event) is PricesKnown:
            self._records.add_prices(event, roster)
            progress = self._priced
        elif type(event) is OutputMetered:
            self._records.add_revision(event, roster)
            if event.revision > 1:
                return ()
            self._records.add_output(event, roster)
            progress = self._metered
        else:
            return ()
        return self._close_gates(roster.issued.first_period) if progress.add(event.period_start, roster) else ()

    def _close_gates(self, first_period: int) -> list[BidsMade]:
        made = []
        while (gate := self._gate or self._next_gate(first_period)) and self._has_everything(gate):
            self._gate = None
            self._shelf.put("next", gate.roster.after(gate.periods[-1]))
            made.append(self._bid(gate))
        return made

    def _next_gate(self, first_period: int) -> Gate | None:
        if roster := self.rosters.at(period := self._shelf.number("next", first_period)):
            self._gate = Gate.of(period, roster)
        return self._gate

    def _has_everything(self, gate: Gate) -> bool:
        return (
            self._metered.covers(gate.metered_by, gate.roster)
            and self._priced.covers(gate.priced_by, gate.roster)
            and self._forecast.covers(gate.periods[-1], gate.roster)
            and self._cutoffs.cover(gate.at, gate.roster)
        )

    def _bid(self, gate: Gate) -> BidsMade:
        roster, models = gate.roster, self._models(gate)
        since = roster.day
        if reads_prices(roster.settings) or uses_last_error(roster.settings):
            since = _price_memory_start(gate)
        history = self._records.history(roster, since=since, last_period=gate.periods[-1])
        bids = make_bids(models, history, roster.settings, count=len(gate.periods))
        if roster.curtails:
            bids = [self._with_limit(bid, roster) for bid in bids]
        return BidsMade(period_start=gate.periods[0], gate=gate.at, bids=bids)

    def _with_limit(self, bid: Bid, roster: Roster) -> Bid:
        if (part := self._shelf.get(key := f"curtailable/{bid.period_start}", Curtailable)) is None:
            return bid
        self._shelf.delete(key)
        limit = {
            "limit_per_mwh": roster.settings.curtailment.limit_per_mwh,
            "limited_wh": round(max(bid.offer_wh, 0) * part.share),
            "limited_forecast_wh": part.forecast_wh,
        }
        return bid.model_copy(update=limit)

    def _models(self, gate: Gate) -> Models:
        """They are trained at a day's first gate, if at all."""
        roster, models = gate.roster, self._shelf.get("models", Models) or Models()
        if gate.periods[0] == roster.periods[0] and self._is_training_day(roster, models):
            since = _training_start(gate)
            history = self._records.history(roster, since=since, last_period=gate.periods[-1])
            self._shelf.put("models", models := Models.train(history, roster.settings))
            self._records.retire(before=_price_memory_start(gate))
        return models

    def _is_training_day(self, roster: Roster, models: Models) -> bool:
        """Every `retrain_days` from the first day, on new settings, and daily while a model is lacking."""
        settings, yesterday = roster.settings, self.rosters.of(roster.day - ONE_DAY)
        if yesterday is None or yesterday.settings.bidding != settings.bidding or not models.are_ready(settings):
            return True
        age = roster.day - roster.calendar.day_of(roster.issued.first_period)
        return age.days % settings.bidding.retrain_days == 0


def _price_memory_start(gate: Gate) -> date:
    longer = timedelta(days=stale_days(gate.roster) - STALE_DAYS)
    return gate.roster.calendar.day_of(gate.metered_by) - PRICE_MEMORY - longer


def _training_start(gate: Gate) -> date:
    return gate.roster.calendar.day_of(gate.metered_by) - timedelta(days=gate.roster.settings.bidding.training_days)
