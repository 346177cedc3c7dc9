"""What is foretold from the past."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fairwatt.events.closed import PeriodPrices
from fairwatt.events.storage import Offer
from fairwatt.runtime.rosters import Rosters
from fairwatt.runtime.state.shelves import State
from fairwatt_app.research.studies.storage.rehearsal import NothingSaved
from fairwatt_services.storage_scheduler.handler import StorageScheduler
from fairwatt_services.storage_scheduler.history import Records
from tests.storage_scheduler.stories import Story


def at_the_last_gate(story):
    scheduler = StorageScheduler(state := State(NothingSaved()))
    for event in story.inputs():
        list(scheduler.handle(event))
    first = story.days[-1][0]
    last = story.calendar.last_metered_by(story.calendar.gate_of(first))
    past = Records(state).up_to(last, scheduler.rosters.at(first))
    return past, past.places_from(first, 24)


def test_a_price_is_the_mean_of_its_local_time_over_the_last_seven_known_days():
    """Day n's price is 100 n plus the hour. The gate, on day 10, knows that day up to 10:00."""
    story = Story(12, devices={}, first=date(2024, 10, 20))
    for number, day in enumerate(story.days):
        for period in day:
            hour = datetime.fromtimestamp(period, ZoneInfo("Europe/London")).hour
            story.metered[period].prices.day_ahead_per_mwh = None if (number, hour) == (9, 20) else 100 * number + hour
    past, places = at_the_last_gate(story)
    assert past.prices(places)[0, [9, 10, 18, 20]] == pytest.approx([709, 610, 618, 520])


def test_a_time_of_day_whose_price_has_long_been_missing_uses_the_older_days():
    story = Story(16, devices={}, prices=lambda hour: (50, 70, 30), timezone="UTC")
    for number, day in enumerate(story.days):
        story.metered[day[20]].prices.day_ahead_per_mwh = 10 * number if number < 3 else None
    past, places = at_the_last_gate(story)
    assert past.prices(places)[0, [19, 20]].tolist() == [50, 10]


def test_a_day_that_was_read_before_shows_each_revision_from_when_it_was_made():
    story, state = Story(5, devices={}, prices=lambda hour: (50, 70, 30), timezone="UTC"), State(NothingSaved())
    rosters, records = Rosters(state), Records(state)
    for issued in story.rosters:
        rosters.add(issued.model_copy(update={"rules_version": 2}))
    period, today, now = story.days[0][0], rosters.at(story.days[-1][0]), story.days[-1][0]

    def add(**changes):
        offer = Offer(**vars(story.bids[0].bids[0]))
        records.add(story.metered[period].model_copy(update=changes), offer, rosters.at(period))

    def price_at(instant):
        past = records.up_to(story.days[-2][-1], today, at=instant)
        return past.prices(past.places_from(now, 1))[0, 0]

    add()
    assert price_at(now) == 50
    add(revision=2, made_at=now + 60, prices=PeriodPrices(day_ahead_per_mwh=80))
    assert [price_at(now + seconds) for seconds in (59, 60, 59, 61)] == [50, 80, 50, 80]


def test_the_paths_are_the_errors_of_the_historys_days():
    story = Story(7, devices={}, history={"days": 3})
    last = story.bids[5].bids[9]
    last.forecast_wh = 0  # So the last metered period has no error to bend the paths to.
    past, places = at_the_last_gate(story)
    expected = [
        [story.metered[bid.period_start].energy_wh / bid.forecast_wh - 1 for bid in story.bids[day].bids]
        for day in (4, 3, 2)
    ]
    assert past.error_paths(places) == pytest.approx(np.array(expected), abs=1e-6)
