"""Ranks and reviews the members after each day, from what was known at the day's last metering deadline.

A period that lacks a price or readings is left out, and enters the rankings of later days once it has them.
"""

from collections.abc import Iterator
from datetime import date, timedelta

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.closed import CutoffPassed
from fairwatt.events.payments import PaymentsDeferred, PaymentsPosted
from fairwatt.rules.late_data import first_ranking_to_know, ranked_at
from fairwatt.rules.periods import ONE_DAY
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt_services.membership import settlements
from fairwatt_services.membership.contributions import day_sums, empty_day_sums
from fairwatt_services.membership.ranking import rank_members, review_on_skill
from fairwatt_services.membership.version_1 import rank_first_payments
from fairwatt_services.membership.window import Window

SHELF, PROBATION = "awaited", "probation-2"
KEPT = timedelta(days=2)


class Ranker(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._cutoffs, self._settlements = Cutoffs(state), settlements.Settlements(state)

    def on_other(self, event: Event) -> Iterator[Event]:
        if isinstance(event, CutoffPassed):
            self._cutoffs.add(event)
            for day, revisions in event.revisions.items():
                self._expect(day, revisions)
            yield from self._advance()

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        if roster.rules_version == 1:
            if isinstance(event, PaymentsPosted) and event.revision == 1:
                yield from rank_first_payments(event, roster, self.state, self.rosters)
        elif isinstance(event, PaymentsPosted | PaymentsDeferred):
            if isinstance(event, PaymentsPosted):
                self._settlements.add(event, roster)
            if event.chunk == event.chunks - 1:
                self._note_arrival(event, roster)
                yield from self._advance()

    def _awaited(self, day: date) -> Shelf:
        """What the day's ranking still waits for, and the earlier days that have changed since the last one."""
        return self.state.shelf(SHELF, day)

    def _expect(self, day: date, revisions: int) -> None:
        self._awaited(day).put("revisions", self._awaited(day).number("revisions") + revisions)

    def _note_arrival(self, event: PaymentsPosted | PaymentsDeferred, roster: Roster) -> None:
        if not event.made_at:
            self._awaited(roster.day).put("settled", self._awaited(roster.day).number("settled") + 1)
            return
        day = first_ranking_to_know(roster.calendar, event.made_at)
        self._expect(day, -1)
        if isinstance(event, PaymentsPosted):
            self._awaited(day).put(f"changed/{roster.day}", 1)

    def _advance(self) -> Iterator[Event]:
        shelf, first = self.state.shelf(SHELF), self.rosters.first
        day = date.fromordinal(shelf.number("next_day", first.day.toordinal() if first else 1))
        while (roster := self.rosters.of(day)) and (roster.rules_version == 1 or self._has_everything(roster)):
            window = Window(self.state, roster)
            # Days on probation are counted through the days of rules version 1 too.
            days_on_probation = window.count_probation(PROBATION)
            if roster.rules_version > 1:
                self._sum_changed_days(roster)
                yield from rank_members(window.sums(), days_on_probation, roster, review_on_skill)
            for name in (SHELF, settlements.SHELF):
                self.state.retire(name, before=day - KEPT)
            day += ONE_DAY
            shelf.put("next_day", day.toordinal())

    def _has_everything(self, roster: Roster) -> bool:
        awaited = self._awaited(roster.day)
        if awaited.number("settled") < len(roster.periods) or awaited.number("revisions"):
            return False
        return self._cutoffs.cover(ranked_at(roster.calendar, roster.day), roster)

    def _sum_changed_days(self, today: Roster) -> None:
        awaited, at = self._awaited(today.day), ranked_at(today.calendar, today.day)
        for back in reversed(range(today.settings.membership.window_days)):
            day = today.day - timedelta(days=back)
            if (back == 0 or awaited.number(f"changed/{day}")) and (roster := self.rosters.of(day)):
                known = self._settlements.known(roster, at)
                Window(self.state, roster).record(
                    day_sums(known, roster, self.state) if known else empty_day_sums(roster)
                )
