"""Ranks and reviews the members after each day, in day order, once all its periods are first settled."""

from collections.abc import Iterator
from datetime import date, timedelta

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.payments import PaymentsPosted
from fairwatt.rules.periods import ONE_DAY
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt_services.membership.contributions import day_sums
from fairwatt_services.membership.observations import SHELF, Observations
from fairwatt_services.membership.ranking import rank_members
from fairwatt_services.membership.window import Window

KEPT = timedelta(days=2)


class Ranker(PeriodHandler):
    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        if isinstance(event, PaymentsPosted) and event.revision == 1:
            observations = Observations(self.state, roster)
            observations.add(event)
            if observations.are_complete:
                # A day that waits for a price holds up later ones, which must not fill Redis meanwhile.
                self.state.retire(SHELF, before=roster.day - KEPT)
                yield from self._advance(roster.calendar.day_of(roster.issued.first_period))

    def _advance(self, first_day: date) -> Iterator[Event]:
        shelf = self.state.shelf("ranker")
        day = date.fromordinal(shelf.number("next_day", first_day.toordinal()))
        while (roster := self.rosters.of(day)) and (observations := Observations(self.state, roster)).are_complete:
            window = Window(self.state, roster)
            window.record(day_sums(observations, roster, self.state))
            observations.discard()
            yield from rank_members(window.sums(), window.count_probation(), roster)
            day += ONE_DAY
            shelf.put("next_day", day.toordinal())
