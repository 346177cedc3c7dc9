"""Scores of point forecasts, for plants of 100 kW. With the floor of 0.3, a forecast's scale is at least 30 kWh."""

import pytest

from fairwatt.rules.inputs import Flag


def settle(coop, hour, forecast_kwh, energy_kwh):
    coop.forecast(forecast_kwh, hour)
    coop.read(energy_kwh, hour)
    coop.close(hour)


def close_days(coop, *, first_hour, until_day):
    """Closes the hours before a day without any input, and opens that day."""
    for day in range(first_hour // 24 + 1, until_day + 1):
        coop.open_day(day)
    coop.close(*range(first_hour, 24 * until_day))


def with_two_errors(cooperative, **history):
    """On the first day `a` errs by (60 - 50) / 50 = 0.2 and then by (4 - 10) / 30 = -0.2."""
    coop = cooperative({"a": 100}, history=history)
    settle(coop, 0, {"a": 50}, {"a": 60})
    settle(coop, 1, {"a": 10}, {"a": 4})
    return coop


@pytest.mark.parametrize(
    ("forecast_kwh", "energy_kwh", "score"),
    [(50, 50, 1), (50, 60, 1 / (1 + 10 / 50)), (10, 20, 1 / (1 + 10 / 30))],
)
def test_without_a_history_the_crps_is_the_absolute_error(cooperative, forecast_kwh, energy_kwh, score):
    coop = cooperative({"a": 100})
    settle(coop, 0, {"a": forecast_kwh}, {"a": energy_kwh})
    assert coop.column("crps_wh") == {"a": abs(energy_kwh - forecast_kwh) * 1000}
    assert coop.column("score") == pytest.approx({"a": score})


def test_a_missing_forecast_is_scored_as_zero_and_flagged(cooperative):
    coop = cooperative({"a": 100})
    coop.read({"a": 15})
    coop.close(0)
    assert (coop.column("crps_wh"), coop.column("flags")) == ({"a": 15_000}, {"a": Flag.NO_FORECAST})


def test_the_cooperative_is_scored_as_one_plant_so_opposite_errors_cancel(cooperative):
    """The members are 10 kWh over and 6 under. Together they are 4 over a forecast of 100."""
    coop = cooperative({"a": 100, "b": 100})
    settle(coop, 0, {"a": 50, "b": 50}, {"a": 60, "b": 44})
    assert coop.column("crps_wh") == {"a": 10_000, "b": 6000}
    assert (coop.total("crps_wh"), coop.total("score")) == pytest.approx((4000, 1 / 1.04))


@pytest.mark.parametrize(
    ("day", "count", "crps_kwh"),
    [(1, 0, 10), (2, 2, 6), (3, 0, 10)],
    ids=["before the lag has passed", "in the window", "after the window"],
)
def test_a_point_is_spread_by_the_errors_of_the_window(cooperative, day, count, crps_kwh):
    """A forecast of 40 stands for 32 and 48. Against 50, E|X - y| is 10 and E|X - X'| / 2 is 4."""
    coop = with_two_errors(cooperative, days=1, lag_days=2)
    close_days(coop, first_hour=2, until_day=day)
    settle(coop, 24 * day, {"a": 40}, {"a": 50})
    assert coop.column("history_count", 24 * day) == {"a": count}
    assert coop.column("crps_wh", 24 * day)["a"] == pytest.approx(crps_kwh * 1000)
    assert coop.total("crps_wh", 24 * day) == pytest.approx(crps_kwh * 1000)


def test_a_forecast_of_zero_and_a_missing_reading_add_no_error(cooperative):
    coop = with_two_errors(cooperative, lag_days=2)
    settle(coop, 2, {"a": 0}, {"a": 90})
    coop.forecast({"a": 70}, hour=3)
    close_days(coop, first_hour=3, until_day=2)
    settle(coop, 48, {"a": 40}, {"a": 50})
    assert coop.column("history_count", 48) == {"a": 2}


def test_a_corrected_reading_is_scored_against_the_same_forecast(cooperative):
    coop = cooperative({"a": 100})
    settle(coop, 0, {"a": 50}, {"a": 60})
    coop.read({"a": 47})
    coop.tick()
    assert coop.world.query("SELECT revision, crps_wh FROM postings ORDER BY ALL") == [(1, 10_000), (2, 3000)]
