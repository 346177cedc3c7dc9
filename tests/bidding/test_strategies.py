"""What each strategy offers, and what it does when it cannot."""

from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from fairwatt.settings.bidding import BiddingSettings
from tests.bidding.story import GATES, HOUR, LEARNERS, Story, settings_for

WARM = 5 * 24  # Every model is trained by then, under either gate.


def imbalance_cost(story, made):
    spot, up, down = story.late
    surplus = story.energy - [bid.offer_wh for bid in made]
    return np.where(surplus > 0, surplus * (spot - down), -surplus * (up - spot))[WARM:].sum()


def test_the_default_offers_the_forecast_and_still_predicts_output_and_state(bids):
    story = Story(settings_for("forecast", "day-ahead"), days=40)
    made = bids(story)
    assert [bid.offer_wh for bid in made] == story.forecast.tolist()
    assert (made[0].quantiles_wh, made[0].system_state) == ({}, None)
    errors = {level: (wh - made[-1].forecast_wh) / 1e6 for level, wh in made[-1].quantiles_wh.items()}
    assert errors == pytest.approx({f"0.{n}": -0.1 + 0.02 * n for n in range(1, 10)}, abs=0.025)
    assert {bid.period_start // HOUR % 24: bid.system_state for bid in made[-24:]}.items() >= {
        (8, "long"),
        (19, "short"),
    }


def test_a_given_offer_stands_and_a_missing_one_falls_back_saying_so(bids):
    story = Story(settings_for("given"), days=1)
    story.given[:2] = 0, 123_456
    zero, given, missing = bids(story)[:3]
    assert [(bid.strategy, bid.offer_wh) for bid in (zero, given)] == [("given", 0), ("given", 123_456)]
    assert (missing.strategy, missing.offer_wh) == ("forecast", story.forecast[2])
    assert missing.reason == "fell back from given to the forecast: no offer was given before the gate"


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("strategy", LEARNERS)
def test_a_strategy_offers_the_forecast_until_it_has_enough_data(bids, strategy, gate):
    story = Story(settings_for(strategy, gate))
    made = bids(story)
    for bid in made[: 3 * 24]:
        assert (bid.strategy, bid.offer_wh, bid.level) == ("forecast", bid.forecast_wh, None)
        assert bid.reason.startswith(f"fell back from {strategy} to the forecast: it needs 2 days of")
    assert {(bid.strategy, len(bid.quantiles_wh)) for bid in made[WARM:]} == {(strategy, 9)}
    assert all(bid.system_state and bid.reason.startswith("q") for bid in made[WARM:])


def test_a_fixed_quantile_is_exceeded_as_often_as_it_says(bids):
    story = Story(settings_for("quantile", "day-ahead", {"quantile": 0.25}), days=60)
    offers = np.array([bid.offer_wh for bid in bids(story)])
    assert np.mean((story.energy > offers)[WARM:]) == pytest.approx(0.75, abs=0.04)


def test_persistence_follows_the_half_hour_three_back(bids):
    story = Story(settings_for("persistence", period_minutes=30), days=4)
    story.early[:, -6:-3] = story.late[:, -6:-3] = np.transpose([(50, 50, 30), (50, 50, 50), (50, 80, 45)])
    made = bids(story)[-3:]
    assert [(bid.system_state, bid.level) for bid in made] == [("long", 0.8), ("neutral", 0.5), ("short", 0.2)]
    assert [bid.offer_wh for bid in made] == [bid.quantiles_wh[str(bid.level)] for bid in made]


@pytest.mark.parametrize(
    ("prices", "band", "level", "state"),
    [
        ((50, 54, 44), (0.2, 0.8), 0.6, "long"),
        ((-50, -44, -54), (0.2, 0.8), 0.4, "short"),
        ((50, 50, 50), (0.2, 0.8), 0.5, "neutral"),
        ((50, 40, 40), (0.2, 0.8), 0.8, "long"),
        ((50, 70, 70), (0.1, 0.8), 0.1, "short"),
        ((50, 40, 40), (0, 1), 1, "long"),
    ],
)
def test_expected_cost_approaches_the_critical_fractile_within_its_band(bids, prices, band, level, state):
    story = Story(settings_for("expected_cost", "day-ahead", {"band": band, "retrain_days": 20}), days=62)
    story.early[:] = story.late[:] = np.array(prices)[:, None]
    last = bids(story)[-1]
    assert (last.level, last.system_state) == (pytest.approx(level, abs=0.012), state)
    assert last.surplus_cost_per_mwh + last.shortfall_cost_per_mwh == pytest.approx(prices[1] - prices[2], abs=0.01)


def test_market_impact_holds_an_offer_near_the_mean(bids):
    story = Story(settings_for("expected_cost", "day-ahead", tariff={"impact": 1000}), days=20)
    story.early[:] = story.late[:] = np.array([[50], [40], [40]])
    last = bids(story)[-1]
    assert last.level == pytest.approx(0.52, abs=0.08)
    assert last.reason.endswith("besides market impact")


@pytest.mark.parametrize("is_single", [False, True])
@pytest.mark.parametrize("strategy", ["persistence", "switching", "expected_cost"])
def test_a_market_that_can_be_predicted_costs_less_than_at_q50(bids, strategy, is_single):
    story, median = (Story(settings_for(name, bidding={"retrain_days": 7}), days=20) for name in (strategy, "quantile"))
    dual_cost = imbalance_cost(median, bids(median))
    if is_single:
        story.early[1:] = story.late[1:] = story.late[1] + story.late[2] - story.late[0]
    assert imbalance_cost(story, bids(median)) - imbalance_cost(story, bids(story)) > 0.2 * dual_cost


@pytest.mark.parametrize("strategy", ["switching", "expected_cost"])
def test_the_size_of_the_currency_changes_no_offer(bids, strategy):
    story, dear = Story(settings_for(strategy)), Story(settings_for(strategy))
    dear.early *= 1024
    dear.late *= 1024
    assert [bid.offer_wh for bid in bids(story)] == [bid.offer_wh for bid in bids(dear)]


@pytest.mark.parametrize("strategy", LEARNERS)
def test_offers_stay_within_capacity_through_nights_spikes_gaps_and_departures(bids, strategy):
    story, random = Story(settings_for(strategy, bidding={"quantile": 0.99}), days=9), np.random.default_rng(1)
    is_night = story.periods // HOUR % 24 < 7
    story.capacity[-48:], story.capacity[-24:] = 333_333.33, 0
    story.forecast = np.floor(story.capacity * random.choice([0.01, 0.5, 1], len(is_night))) * ~is_night
    story.energy = np.floor(story.capacity * random.uniform(0, 1.25, len(is_night))) * ~is_night
    story.early[1, 50::31], story.early[2, 60::37] = 1e6, -1e6
    story.early[random.random(story.early.shape) < 0.05] = np.nan
    story.late = story.early.copy()
    made = bids(story)
    assert {bid.strategy for bid in made[WARM:]} == {strategy}
    for bid, night in zip(made, is_night, strict=True):
        amounts = list(bid.quantiles_wh.values())
        assert amounts == sorted(amounts)
        assert all(0 <= wh <= (0 if night else bid.capacity_wh) for wh in [bid.offer_wh, *amounts])


def test_quantiles_grow_with_capacity_at_once(bids):
    story = Story(settings_for("quantile", "day-ahead", {"retrain_days": 30}))
    story.forecast[-25:], story.forecast[-24:], story.capacity[-24:] = 500_000, 1_500_000, 3e6
    made = bids(story)
    assert made[-1].offer_wh == pytest.approx(3 * made[-25].offer_wh, abs=2)


def test_prices_that_miss_their_own_deadline_count_from_the_metering_deadline(bids):
    story = Story(settings_for("persistence"))
    story.early[:] = np.nan
    spot, up, down = story.late[:, WARM - 3 : -3]
    assert [bid.system_state for bid in bids(story)[WARM:]] == np.where(
        spot - down > up - spot, "long", "short"
    ).tolist()


@pytest.mark.parametrize("strategy", ["persistence", "switching", "expected_cost"])
def test_a_strategy_falls_back_when_prices_stop_and_resumes_with_them(bids, strategy):
    story = Story(settings_for(strategy), days=10)
    story.early[1, 5 * 24 : 9 * 24] = story.late[1, 5 * 24 : 9 * 24] = np.nan
    made = bids(story)
    assert [made[hour].strategy for hour in (6 * 24, 8 * 24, 9 * 24 + 2)] == [strategy, "forecast", strategy]
    assert made[8 * 24].reason.endswith("no period has had all three prices in time for 2 days")


@pytest.mark.parametrize("tariff", [{"rule": "penalty"}, {"rule": "feed_in", "price_per_mwh": 50}])
@pytest.mark.parametrize("strategy", LEARNERS)
def test_only_a_fixed_quantile_works_under_a_tariff_without_imbalance_prices(bids, strategy, tariff):
    story = Story(settings_for(strategy, "day-ahead", tariff=tariff))
    story.early[1:] = story.late[1:] = np.nan
    last = bids(story)[-1]
    fallback = f"fell back from {strategy} to the forecast: the {tariff['rule']} tariff has no imbalance prices"
    assert last.reason == ("q50: the fixed quantile" if strategy == "quantile" else fallback)
    assert (len(last.quantiles_wh), last.system_state) == (9, None)


@pytest.mark.parametrize("strategy", ["switching", "expected_cost"])
def test_a_new_strategy_takes_over_on_its_day_with_what_was_recorded_before(bids, strategy):
    story = Story(settings_for("forecast"), days=8)
    story.settings[date(2024, 3, 8)] = settings_for(strategy)
    assert [bid.strategy for bid in bids(story)] == ["forecast"] * 7 * 24 + [strategy] * 24


@pytest.mark.parametrize("wrong", [{"band": (0.8, 0.2)}, {"band": (20, 80)}, {"training_days": 7}, {"quantile": 50}])
def test_settings_that_cannot_work_are_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        BiddingSettings(**wrong)
