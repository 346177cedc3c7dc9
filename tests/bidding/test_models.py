"""The numerical parts, against independent calculations."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm

from fairwatt.rules.periods import Calendar
from fairwatt.rules.tariffs import Position, Prices, imbalance
from fairwatt.settings.pay import TariffSettings
from fairwatt_services.bidding import history as rows
from fairwatt_services.bidding import perceptron
from fairwatt_services.bidding.costs import ridge
from fairwatt_services.bidding.exact import snap
from fairwatt_services.bidding.market import (
    cheapest_level,
    cheapest_level_with_impact,
    imbalance_cost_micros,
    system_state,
    unit_costs,
)
from fairwatt_services.bidding.output import OutputModel


def test_the_cost_of_an_offer_is_what_the_tariff_pays_less_than_spot():
    random = np.random.default_rng(0)
    prices = Prices(**dict(zip(("spot", "up", "down"), random.uniform(-50, 150, (3, 100)), strict=True)))
    offer, energy = random.integers(0, 1000, (2, 100))
    income = imbalance(TariffSettings(), Position(forecast_wh=offer, offer_wh=offer, energy_wh=energy), prices)
    cost = imbalance_cost_micros(unit_costs(prices), offer_wh=offer, energy_wh=energy)
    assert cost == pytest.approx(prices.spot * energy - income)


def test_the_cheapest_level_is_the_offer_that_earns_most():
    outcomes, prices = np.arange(1001.0), Prices(spot=50.0, up=57.0, down=47.0)
    position = Position(forecast_wh=0, offer_wh=outcomes[:, None], energy_wh=outcomes)
    best = imbalance(TariffSettings(), position, prices).mean(axis=1).argmax()
    assert cheapest_level(unit_costs(prices)[:, None]) == pytest.approx(best / 1000, abs=0.001)


@pytest.mark.parametrize(("up", "down"), [(57.0, 47.0), (45.0, 45.0), (58.0, 58.0), (500.0, 500.0)])
def test_with_market_impact_the_cheapest_level_is_still_the_offer_that_earns_most(up, down):
    outcomes, prices = 1e4 * np.arange(101.0) ** 2, Prices(spot=50.0, up=up, down=down)
    position = Position(forecast_wh=0, offer_wh=outcomes[:, None], energy_wh=outcomes)
    best = imbalance(TariffSettings(impact=0.2), position, prices).mean(axis=1).argmax()
    level = cheapest_level_with_impact(unit_costs(prices)[:, None], percentiles_wh=outcomes[None], impact=0.2)
    assert level == pytest.approx(best / 100, abs=0.011)


def test_equal_costs_are_neutral_whatever_floating_point_makes_of_them():
    assert system_state(unit_costs(Prices(spot=0.3, up=0.4, down=0.2))) == 0


def test_quantile_regression_finds_a_curved_and_widening_relation():
    random, calendar = np.random.default_rng(0), Calendar("UTC", 60, gate_minutes_before=0, deadline_minutes=0)
    record = rows.blank_record(calendar, range(1_700_006_400, 1_700_006_400 + 3600 * 20_000, 3600))
    share = random.uniform(0.05, 0.95, 20_000)

    def energy(normal):
        return 1e6 * (0.2 + 0.5 * share**2 + (0.02 + 0.06 * share) * normal)

    record[rows.CAPACITY_WH], record[rows.FORECAST_WH] = 1e6, 1e6 * share
    record[rows.ENERGY_WH] = energy(random.standard_normal(20_000))
    history = rows.History([record], calendar, last_period=record[rows.START, -1])
    outlook = OutputModel.fit(history, fewest=1).predict(history, np.arange(20_000))
    for level in (0.1, 0.5, 0.835):
        assert np.abs(outlook.quantile_wh(level) - energy(norm.ppf(level))).mean() < 6000


def test_ridge_equals_least_squares_on_the_augmented_problem_in_any_order():
    random = np.random.default_rng(0)
    inputs = snap(random.uniform(-1, 2, (20, 5000)))
    targets = snap(random.normal(0, 0.1, (2, 20)) @ inputs + random.normal(0.3, 0.1, (2, 5000)))
    design = np.block([[inputs.T, np.ones((5000, 1))], [np.sqrt(400) * np.eye(20), np.zeros((20, 1))]])
    expected = np.linalg.lstsq(design, np.vstack([targets.T, np.zeros((20, 2))]))[0].T
    fitted, order = np.column_stack(ridge(inputs, targets, 400)), random.permutation(5000)
    assert fitted == pytest.approx(expected, abs=1e-4)
    assert np.array_equal(fitted, np.column_stack(ridge(inputs[:, order], targets[:, order], 400)))


def test_back_propagation_gives_the_numerical_gradient():
    random = np.random.default_rng(0)
    weights, inputs, targets = (snap(random.uniform(-1, 1, shape)) for shape in (6 * 4 + 7, (4, 50), 50))

    def loss(weights):
        hidden = np.sin(np.arctan(weights[:24].reshape(6, 4) @ inputs))
        return np.mean((weights[24:30] @ hidden + weights[30] - targets) ** 2) / 2

    assert perceptron.gradient(weights, inputs, targets) == pytest.approx(approx_fprime(weights, loss), abs=1e-4)


def test_the_perceptron_learns_what_no_line_can():
    inputs = snap(np.random.default_rng(0).uniform(-1, 1, (2, 4000)))
    targets = np.sign(inputs[0] * inputs[1])
    assert np.mean(np.sign(perceptron.Perceptron.fit(inputs, targets).predict(inputs)) == targets) > 0.9


TRAIN = """
from fairwatt_services.bidding import history as rows
from fairwatt_services.bidding.models import Models
from tests.bidding.story import Story, settings_for
for strategy in ("switching", "expected_cost"):
    story = Story(settings := settings_for(strategy, period_minutes=15), days=100)
    record = rows.blank_record(story.calendar, range(story.periods[0], story.periods[-1] + 1, 900))
    record[rows.FORECAST_WH :] = [story.forecast, story.capacity, story.given, story.energy, *story.early, *story.late]
    models = Models.train(rows.History([record], story.calendar, last_period=story.periods[-1]), settings)
    print(models.are_ready(settings), models.model_dump_json())
"""


def test_models_are_the_same_bits_with_any_blas_threads_or_kernel(pytestconfig):
    def train(**blas):
        command, folder = [sys.executable, "-c", TRAIN], pytestconfig.rootpath
        return subprocess.run(command, env=os.environ | blas, cwd=folder, capture_output=True, check=True).stdout

    single = train(OPENBLAS_NUM_THREADS="1")
    assert single.count(b"True {") == 2
    assert single == train(OPENBLAS_NUM_THREADS="2", OPENBLAS_CORETYPE="Nehalem")
