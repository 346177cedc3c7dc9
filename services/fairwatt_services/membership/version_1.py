"""The ranking of rules version 1: from first payments alone, and only once every period of a day has been paid."""

from collections.abc import Iterator
from datetime import date, timedelta

from fairwatt.events.base import Event
from fairwatt.events.payments import PaymentsPosted
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.periods import ONE_DAY
from fairwatt.rules.reviews import review, standings
from fairwatt.runtime.rosters import Roster, Rosters
from fairwatt.runtime.state.shelves import State
from fairwatt_services.membership.contributions import PAR, day_sums
from fairwatt_services.membership.observations import SHELF, Observations
from fairwatt_services.membership.ranking import Reviews, metered_days, rank_members
from fairwatt_services.membership.window import Window

KEPT = timedelta(days=2)


def rank_first_payments(posted: PaymentsPosted, roster: Roster, state: State, rosters: Rosters) -> Iterator[Event]:
    observations = Observations(state, roster)
    observations.add(posted)
    if observations.are_complete:
        # A day that waits for a price holds up later ones, which must not fill Redis meanwhile.
        state.retire(SHELF, before=roster.day - KEPT)
        yield from _advance(state, rosters, roster.calendar.day_of(roster.issued.first_period))


def _advance(state: State, rosters: Rosters, first_day: date) -> Iterator[Event]:
    shelf = state.shelf("ranker")
    day = date.fromordinal(shelf.number("next_day", first_day.toordinal()))
    while (roster := rosters.of(day)) and (observations := Observations(state, roster)).are_complete:
        window = Window(state, roster)
        window.record(day_sums(observations, roster, state))
        observations.discard()
        yield from rank_members(window.sums(), window.count_probation(), roster, _review)
        day += ONE_DAY
        shelf.put("next_day", day.toordinal())


def _review(sums: Floats, score: Floats, group: Ints, served: Ints, roster: Roster) -> Reviews:
    settings, days = roster.settings.membership, metered_days(sums, roster)
    standing = standings(score_micros=score, par_micros=sums[PAR], judged=days >= settings.days_needed, group=group)
    reviews = [
        review(settings, standing=own, metered_days=metered, days_on_probation=on_probation)
        for own, metered, on_probation in zip(standing.tolist(), days.tolist(), served.tolist(), strict=True)
    ]
    return Reviews(None, standing, reviews)
