from datetime import date

import numpy as np
import pytest
from scipy import stats

from fairwatt.rules.periods import Calendar
from fairwatt_app.research.simulator import Cooperative, hub_speed_m_s, power_curve
from fairwatt_app.research.simulator.physics import wind_speed

BERLIN = Calendar("Europe/Berlin", 30)


@pytest.fixture(scope="module")
def cooperative():
    return Cooperative(members=18, calendar=BERLIN, seed=3)


@pytest.fixture(scope="module")
def year(cooperative):
    return cooperative.periods(range(BERLIN.start_of(date(2025, 1, 1)), BERLIN.start_of(date(2026, 1, 1)), 1800))


def test_wind_follows_robus_formulas():
    speed_m_s = hub_speed_m_s(speed_km_h=np.array([20.0]), hub_height_m=65)
    assert speed_m_s == pytest.approx(8.0781, abs=1e-4)
    assert power_curve(speed_m_s) == pytest.approx(0.2663, abs=1e-4)


def test_wind_speeds_are_nearly_weibull():
    levels = np.linspace(0.05, 0.95, 19)
    weibull = stats.weibull_min(2, scale=8)
    assert wind_speed(stats.norm.ppf(levels), weibull.mean()) == pytest.approx(weibull.ppf(levels), abs=0.3)


def test_a_day_is_the_same_whether_or_not_earlier_days_were_made(year):
    day = Cooperative(members=18, calendar=BERLIN, seed=3).day(date(2025, 10, 26))
    rows = np.isin(year.period_starts, day.period_starts)
    assert rows.sum() == 50
    for name, values in vars(day).items():
        np.testing.assert_array_equal(values, getattr(year, name)[rows])


def test_energy_is_never_below_zero_or_above_capacity(cooperative, year):
    for energy_kwh in (year.forecast_kwh, year.energy_kwh):
        assert (energy_kwh >= 0).all()
        assert (energy_kwh <= cooperative.members.capacity_kw / 2).all()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney", "America/Los_Angeles"])
def test_solar_gives_nothing_at_local_midnight_and_something_at_noon(zone):
    cooperative = Cooperative(members=3, calendar=Calendar(zone, 60))
    day = cooperative.day(date(2025, 6, 21))
    for energy_wh in (day.forecast_wh[:, 0], day.energy_wh[:, 0]):
        assert not energy_wh[[0, 1, 23]].any()
        assert energy_wh[12] > 0


def test_forecasts_are_unbiased_whether_high_or_low(cooperative, year):
    forecast, energy = (kwh / (cooperative.members.capacity_kw / 2) for kwh in (year.forecast_kwh, year.energy_kwh))
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        band = (forecast > low) & (forecast <= low + 0.2)
        assert energy[band].mean() == pytest.approx(forecast[band].mean(), abs=0.03)


def test_every_poor_forecaster_misses_by_more_than_every_good_one(cooperative, year):
    members = cooperative.members
    miss = np.abs(year.energy_wh - year.forecast_wh).mean(axis=0) / members.capacity_kw
    for group in (members.solar, members.wind):
        assert miss[group][members.poor[group]].min() > miss[group][~members.poor[group]].max()


def test_neighbours_share_more_of_their_errors_than_others_do(cooperative, year):
    wind = cooperative.members.wind
    correlation = np.corrcoef((year.energy_wh - year.forecast_wh)[:, wind].T)
    near = np.equal.outer(*[cooperative.members.region[wind]] * 2)
    assert correlation[near & ~np.eye(12, dtype=bool)].min() > correlation[~near].max()
    assert correlation[~near].min() > 0.05


def test_prices_are_dual_persistent_shaped_and_sometimes_negative(year):
    spot, up, down = year.day_ahead_per_mwh, year.up_per_mwh, year.down_per_mwh
    assert ((down <= spot) & (spot <= up) & ((down == spot) | (up == spot))).all()
    state = np.sign(2 * spot - up - down)
    assert set(state) == {-1, 0, 1}
    assert 0.6 < (state[3:] == state[:-3]).mean() < 0.8
    assert 0 < (spot < 0).mean() < 0.05
    assert spot[37::48].mean() > spot[25::48].mean() + 30


def test_a_few_readings_are_missing(year):
    assert 0.001 < 1 - year.metered.mean() < 0.003
