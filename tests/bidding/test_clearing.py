"""The merit order, and the payments of the probabilistic market."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from fairwatt.errors import InputError
from fairwatt.rules.clearing import ProbabilisticOffer, clear, merit_order, payments_micros
from fairwatt.rules.distributions import Beta, Normal, Samples
from fairwatt.rules.tariffs import Prices


def offer(price, *samples):
    return ProbabilisticOffer(output_wh=Samples(np.array([samples], float)), price_per_mwh=price)


@pytest.mark.parametrize(
    ("demand", "price", "accepted", "unmet"),
    [
        (10, -5, [0, 10, 0, 0, 0], 0),
        (40, -5, [0, 40, 0, 0, 0], 0),
        (80, 30, [0, 40, 10, 30, 0], 0),
        (150, 90, [30, 40, 20, 60, 0], 0),
        (200, 90, [50, 40, 20, 60, 0], 30),
    ],
)
def test_the_last_offer_needed_sets_the_price_and_ties_share(demand, price, accepted, unmet):
    cleared = clear(
        [offer(90, 50), offer(-5, 0, 80), offer(30, 20), offer(30, 50, 70), offer(999, 0)], demand_wh=demand
    )
    assert (cleared.price_per_mwh, cleared.accepted_wh.tolist(), cleared.unmet_wh) == (price, accepted, unmet)


def test_any_form_of_distribution_enters_at_its_mean():
    forms = (Beta(np.array([1.0]), np.array([3.0]), np.array([100.0])), Normal(np.array([30.0]), np.array([9.0])))
    cleared = clear([ProbabilisticOffer(output_wh=form, price_per_mwh=0) for form in forms], demand_wh=99)
    assert cleared.accepted_wh.tolist() == [25, 30]


def test_rounding_never_calls_on_a_dearer_offer():
    assert clear([offer(1, 0.1), offer(2, 0.7), offer(500, 1)], demand_wh=0.8).price_per_mwh == 2


def test_there_is_no_price_without_a_trade():
    assert math.isnan(clear([offer(10, 5)], demand_wh=0).price_per_mwh)
    assert clear([], demand_wh=5).unmet_wh == 5


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(-5, 5)), min_size=1, max_size=8), st.floats(0.01, 0.99))
def test_the_merit_order_buys_as_cheaply_as_a_linear_programme(offers, share):
    energy, prices = np.array(offers, float).T
    demand = math.floor(share * energy.sum()) + 0.5
    best = linprog(prices, A_eq=[np.ones(len(offers))], b_eq=[demand], bounds=[(0, most) for most in energy])
    cleared = merit_order(energy_wh=energy, price_per_mwh=prices, demand_wh=demand)
    assert (cleared.accepted_wh @ prices, cleared.price_per_mwh) == pytest.approx((best.fun, best.eqlin.marginals[0]))


@pytest.mark.parametrize(
    ("second", "demand", "message"),
    [
        (offer(math.nan, 1), 1, "offer 2"),
        (offer(1, -1), 1, "offer 2"),
        (offer(1, 1), -1, "demand"),
        (offer(1, 1), math.nan, "demand"),
    ],
)
def test_an_unusable_offer_or_demand_is_named(second, demand, message):
    with pytest.raises(InputError, match=message):
        clear([offer(1, 1), second], demand_wh=demand)


def test_the_two_payments_are_equations_7_and_8():
    # The mean is 48.75, U is 7.8125 and the CRPS at 40 is 5.9375.
    prices, wind = Prices(spot=50.0, up=70.0, down=50.0), offer(0, 30, 45, 50, 70)
    legs = payments_micros(wind, share=0.5, output_wh=np.array([40]), prices=prices)
    assert np.ravel(legs) == pytest.approx([25 * (48.75 - 7.8125), 25 * (40 - 48.75 + 7.8125) - 5 * 5.9375])
