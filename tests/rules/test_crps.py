"""CRPS against two independent sources: scoringrules, and the defining integral done numerically."""

from itertools import pairwise

import numpy as np
import pytest
import scoringrules
from scipy import integrate, stats

from fairwatt.rules.distributions import Beta, Normal, Quantiles, Samples, brier_score
from fairwatt.rules.history import ErrorHistory
from fairwatt.rules.skill import Climatology

OUTCOMES = [-20.0, 0.0, 13.0, 40.0, 77.5, 100.0, 124.0]


def integrated_crps(cdf, outcome, breaks):
    points = sorted({-400.0, 500.0, outcome, *breaks})
    pieces = (integrate.quad(lambda x: (cdf(x) - (x >= outcome)) ** 2, a, b)[0] for a, b in pairwise(points))
    return sum(pieces)


def one(value):
    return np.array([float(value)])


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize(
    ("levels", "values", "knots"),
    [
        ([0.1, 0.5, 0.9], [20, 40, 80], [15, 20, 40, 80, 90]),
        ([0.25, 0.75], [10, 95], [0, 10, 95, 100]),  # Both ends are clipped.
        ([0.2, 0.4, 0.5], [30, 50, 40], [20, 30, 40, 50, 100]),  # Crossing quantiles are sorted.
    ],
)
def test_quantile_crps_is_the_integral(levels, values, knots, outcome):
    def cdf(x):
        return np.interp(x, knots, [0, *levels, 1])

    forecast = Quantiles(np.array(levels), np.array([values], float), one(100))
    assert forecast.crps(one(outcome))[0] == pytest.approx(integrated_crps(cdf, outcome, knots), abs=1e-8)
    assert forecast.cdf(one(outcome))[0] == pytest.approx(cdf(outcome))
    assert forecast.mean()[0] == pytest.approx(integrate.quad(lambda x: 1 - cdf(x), 0, 100, points=knots)[0])
    spread = integrate.quad(lambda x: cdf(x) * (1 - cdf(x)), 0, 100, points=knots)[0]
    assert forecast.spread()[0] == pytest.approx(spread)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize(("levels", "values"), [([0.3], [40]), ([0.1, 0.5, 0.9], [40, 40, 40])])
def test_one_quantile_or_equal_ones_are_a_point_mass(levels, values, outcome):
    forecast = Quantiles(np.array(levels), np.array([values], float), one(100))
    assert forecast.crps(one(outcome))[0] == pytest.approx(abs(outcome - 40))


def test_sample_crps_agrees_with_scoringrules():
    random = np.random.default_rng(1)
    samples, outcomes = random.gamma(2, 20, (50, 37)).round(), random.uniform(-30, 200, 50)
    expected = scoringrules.crps_ensemble(outcomes, samples, estimator="nrg")
    np.testing.assert_allclose(Samples(samples).crps(outcomes), expected, rtol=1e-12)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_weighted_sample_crps_is_the_integral(outcome):
    values, weights = np.array([70.0, 30, 45]), np.array([1.0, 5, 2])
    expected = integrated_crps(lambda x: weights[values <= x].sum() / 8, outcome, values)
    assert Samples(values[None], weights[None]).crps(one(outcome))[0] == pytest.approx(expected)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_normal_crps_agrees_with_scoringrules_and_the_integral(outcome):
    crps = Normal(one(45), one(12)).crps(one(outcome))[0]
    assert crps == pytest.approx(scoringrules.crps_normal(outcome, 45.0, 12.0))
    assert crps == pytest.approx(integrated_crps(stats.norm(45, 12).cdf, outcome, [45]))
    assert Normal(one(45), one(0)).crps(one(outcome))[0] == abs(outcome - 45)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize(("alpha", "beta"), [(2.0, 5.0), (0.6, 0.8), (300.0, 200.0)])
def test_beta_crps_is_the_integral(alpha, beta, outcome):
    expected = integrated_crps(stats.beta(alpha, beta, scale=100).cdf, outcome, [0, 55, 65, 100])
    assert Beta(one(alpha), one(beta), one(100)).crps(one(outcome))[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("length", [1, 31, 32, 33, 64, 1440])
def test_history_crps_agrees_with_scoringrules_at_any_length(length):
    random = np.random.default_rng(length)
    errors = random.normal(0, 0.3, (70, length)).round(2).astype(np.float32)
    errors[::2][random.random((35, length)) < 0.3] = np.nan
    errors[:, 0] = 0.1
    forecast, scale = random.integers(1, 1000, 70), random.uniform(300, 1000, 70)
    outcomes = random.integers(0, 2500, (3, 70))
    history = ErrorHistory([errors[:, : length // 2], errors[:, length // 2 :]], members=70)
    crps = history.score(forecast_wh=forecast, energy_wh=outcomes, scale_wh=scale).crps_wh
    for row in range(70):
        samples = forecast[row] + scale[row] * errors[row][~np.isnan(errors[row])].astype(float)
        expected = scoringrules.crps_ensemble(outcomes[:, row] * 1.0, np.tile(samples, (3, 1)), estimator="qd")
        np.testing.assert_allclose(crps[:, row], expected, rtol=1e-7, atol=1e-7)


def test_without_a_history_or_with_a_forecast_of_zero_all_mass_is_on_the_forecast():
    history = ErrorHistory([np.array([[0.5, -0.5]], np.float32)], members=2)
    scores = history.score(forecast_wh=np.array([0, 80]), energy_wh=np.array([30, 50]), scale_wh=np.full(2, 100.0))
    assert scores.crps_wh.tolist() == [30, 30]


def test_pinball_loss_agrees_with_scoringrules():
    levels, values = np.array([0.1, 0.5, 0.9]), np.array([20.0, 40, 80])
    expected = np.mean([scoringrules.quantile_score(50.0, q, level) for q, level in zip(values, levels, strict=True)])
    assert Quantiles(levels, values[None], one(100)).pinball(one(50))[0] == pytest.approx(expected)


def test_the_brier_score_is_the_squared_error_of_a_probability():
    forecast = Samples(np.array([[30.0, 45, 50, 70]]))
    assert brier_score(forecast, threshold=one(60), outcome=one(40))[0] == 0.25**2
    assert brier_score(forecast, threshold=one(60), outcome=one(65))[0] == 0.75**2


@pytest.mark.parametrize("count", [0, 1, 31, 32, 33, 64, 720])
def test_scoring_one_number_gives_the_same_bits_as_scoring_arrays(count):
    random = np.random.default_rng(count)
    errors = (random.standard_normal((1, count + 5)) * 10.0 ** random.integers(-9, 1, count + 5)).astype(np.float32)
    errors[0, count:], errors[0, : count // 8] = np.nan, 0.25
    history = ErrorHistory([errors], members=1)
    for forecast in (0, 4000):
        energies = np.array([0, 4000, 5000, 90_000, *random.integers(2000, 6000, 300)])
        scores = history.score(forecast_wh=np.array([forecast]), energy_wh=energies[:, None], scale_wh=one(4000))
        found = [history.crps_of_one_wh(forecast_wh=forecast, energy_wh=y, scale_wh=4000.0) for y in energies.tolist()]
        assert found == scores.crps_wh[:, 0].tolist()


def test_a_climatology_scores_several_times_of_day_by_each_members_known_readings():
    readings = np.random.default_rng(1).integers(-200, 1000, (9, 3, 4))  # Days, members and times of day.
    climatology = Climatology([(range(4), day) for day in readings], members=3, times=4)
    times, energy = [2, 0], np.array([[10, 500, 2000], [0, 300, 700]])
    for (row, member), crps in np.ndenumerate(climatology.crps_wh(times, energy)):
        past = readings[:, member, times[row]].astype(float)
        assert crps == pytest.approx(scoringrules.crps_ensemble(energy[row, member], past[past >= 0], estimator="nrg"))
