import numpy as np
import pytest

from fairwatt.rules.periods import Calendar
from fairwatt_services.bidding.history import ENERGY_WH, History, blank_record
from tests.bidding.story import HOUR, Story, settings_for

LEARNT = slice(-72, None)


def lasting_errors(strategy, gate="rolling", *, use=True):
    """An error keeps 0.9 of itself from one hour to the next, so 0.729 over the three that a gate lags."""
    story = Story(settings_for(strategy, gate, {"use_last_error": use}), days=30)
    random, error = np.random.default_rng(5), 0
    for period in range(len(story.periods)):
        error = 0.9 * error + random.normal(0, 2e4)
        story.energy[period] = round(story.forecast[period] + error)
    return story


def offers_wh(bids):
    return np.array([bid.offer_wh for bid in bids])


@pytest.mark.parametrize("strategy", ["forecast", "quantile"])
def test_the_offer_moves_by_what_remains_of_the_last_metered_error(bids, strategy):
    story = lasting_errors(strategy)
    made, error_wh = bids(story), story.energy - story.forecast
    moved_wh, last_wh = (offers_wh(made) - story.forecast)[LEARNT], np.roll(error_wh, 3)[LEARNT]
    assert np.polyfit(last_wh, moved_wh, 1)[0] == pytest.approx(0.729, abs=0.08)
    assert np.corrcoef(last_wh, moved_wh)[0, 1] > 0.95
    assert [bid.forecast_wh for bid in made] == story.forecast.tolist()


def test_an_error_is_not_used_before_its_metering_deadline(bids):
    story = lasting_errors("quantile")
    before = offers_wh(bids(story))
    story.energy[-10] += 2e5
    assert np.flatnonzero(offers_wh(bids(story)) != before).tolist() == [len(before) - 7]


def test_a_day_ahead_gate_leaves_the_last_error_aside(bids):
    assert bids(lasting_errors("quantile", "day-ahead")) == bids(lasting_errors("quantile", "day-ahead", use=False))


def test_a_forecast_of_zero_is_not_corrected(bids):
    story = lasting_errors("forecast")
    story.energy[-4], story.forecast[-1] = story.forecast[-4] + 1e5, 0
    assert bids(story)[-1].offer_wh == 0


def test_training_counts_a_late_reading_as_known_only_from_the_gate_that_knew_it():
    calendar = Calendar("UTC", 60, gate_minutes_before=60)
    record, nan = blank_record(calendar, range(0, 12 * HOUR, HOUR)), np.nan
    record[ENERGY_WH] = 1
    unmetered = [[column, 0, nan, nan, nan, nan] for column in range(2, 9)]
    late = [[column, 9 * HOUR, 5, nan, nan, nan] for column in (2, 3, 4)]
    history = History([record], calendar, last_period=11 * HOUR, revised=np.array(unmetered + late))
    assert history.latest_metered(np.arange(12)).tolist() == [-1, -1, -1, 0, 1, 1, 1, 1, 1, 4, 4, 4]
