from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairwatt.errors import BooksError
from fairwatt.rules.distributions import Samples
from fairwatt.rules.money import apportion
from fairwatt.rules.sharing import Producers, share_income, wager_accuracy
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings

INCOMES = st.integers(-(10**13), 10**13)
PRICES = st.floats(-500, 4000)


@st.composite
def cooperatives(draw):
    size = draw(st.integers(1, 12))

    def column(elements):
        return np.array(draw(st.lists(elements, min_size=size, max_size=size)))

    energy = st.one_of(st.just(0), st.integers(0, 10**9))
    has_weight = column(st.booleans())
    return Producers(
        forecast_wh=column(energy),
        energy_wh=column(energy),
        capacity_wh=column(st.floats(1, 1e9)),
        crps_wh=column(st.floats(0, 1e9)),
        score=column(st.floats(0.01, 1)),
        weight_wh=column(energy) * 1.0 * has_weight,
        has_weight=has_weight,
        group=column(st.integers(0, 3)),
    )


def settings(sharing, tariff="imbalance", **more):
    return Settings(tariff={"rule": tariff, "price_per_mwh": 80}, sharing={"rule": sharing, **more})


def paid(lines):
    return lines.energy + lines.balancing + lines.accuracy


@given(cooperatives(), INCOMES, PRICES, st.sampled_from(["imbalance", "feed_in"]))
def test_the_wager_pays_out_exactly_the_income(producers, income, spot, tariff):
    assert paid(share_income(settings("wager", tariff), income, spot, producers)).sum() == income


@given(cooperatives(), INCOMES, st.sampled_from(["pro_rata", "point_accuracy"]))
def test_normalised_rules_pay_out_exactly_the_income_unless_nothing_was_made(producers, income, rule):
    expected = income if producers.energy_wh.any() else 0
    assert paid(share_income(settings(rule), income, 50.0, producers)).sum() == expected


@given(cooperatives(), INCOMES, st.sampled_from(["crps_accuracy", "point_accuracy"]))
def test_rules_that_retain_never_pay_out_more_than_the_income(producers, income, rule):
    total = paid(share_income(settings(rule, normalise=False), income, 50.0, producers)).sum()
    assert min(0, income) <= total <= max(0, income)


@given(cooperatives(), INCOMES, PRICES)
def test_the_accuracy_line_sums_to_zero_in_every_group(producers, income, spot):
    accuracy = share_income(settings("wager"), income, spot, producers).accuracy
    assert all(accuracy[producers.group == group].sum() == 0 for group in range(4))
    assert not accuracy[~producers.has_weight].any()


def distributions(size):
    weights = st.lists(st.integers(0, 9), min_size=size, max_size=size).filter(any)
    return weights.map(lambda counts: np.array(counts) / sum(counts))


@given(distributions(5), distributions(5), st.lists(st.floats(1, 1e3), min_size=2, max_size=2), st.floats(0, 50))
def test_the_accuracy_line_is_highest_in_expectation_for_the_true_distribution(truth, lie, weights, rival_crps):
    outcomes = np.array([0.0, 10, 25, 60, 100])

    def expected_line(report):
        crps = Samples(np.tile(outcomes, (5, 1)), np.tile(report, (5, 1))).crps(outcomes)
        pair = replace(TWO, crps_wh=np.column_stack([crps, rival_crps + outcomes / 7]), weight_wh=np.array(weights))
        return truth @ wager_accuracy(10, pair)[:, 0]

    if np.allclose(truth, lie):
        assert expected_line(truth) == pytest.approx(expected_line(lie))
    else:
        assert expected_line(truth) > expected_line(lie)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=9).filter(any), st.integers(-(10**6), 10**6))
def test_rounding_is_by_largest_remainder_with_ties_to_the_first(weights, total):
    shares = [Fraction(total * weight, sum(weights)) for weight in weights]
    expected = [share // 1 for share in shares]
    for index in sorted(range(len(shares)), key=lambda i: (-(shares[i] % 1), i))[: total - sum(expected)]:
        expected[index] += 1
    assert apportion(total * np.array(weights) / sum(weights), total).tolist() == expected


@pytest.mark.parametrize("shares", [[1.0, np.nan], [1.0, 1.0]])
def test_shares_that_cannot_make_the_total_stop_the_books(shares):
    with pytest.raises(BooksError):
        apportion(np.array(shares), 100)


TWO = Producers(
    forecast_wh=np.array([200, 300]),
    energy_wh=np.array([100, 300]),
    capacity_wh=np.array([500.0, 500.0]),
    crps_wh=np.array([100.0, 20.0]),
    score=np.array([0.5, 1.0]),
    weight_wh=np.array([100.0, 300.0]),
    has_weight=np.array([True, True]),
    group=np.array([0, 0]),
)


@pytest.mark.parametrize(
    ("rule", "more", "expected"),
    [
        ("pro_rata", {}, [54_250, 162_750]),
        ("point_accuracy", {}, [7_000, 210_000]),  # c = 10 and 300
        ("point_accuracy", {"normalise": False}, [5_425, 162_750]),
        ("crps_accuracy", {}, [27_125, 186_000]),  # 50 / 400 and 300 / 350
        ("wager", {}, [60_000 - 5_750 - 700, 180_000 - 17_250 + 700]),
    ],
)
def test_each_rule_on_a_case_worked_by_hand(rule, more, expected):
    assert paid(share_income(settings(rule, **more), 217_000, 600.0, TWO)).tolist() == expected


@pytest.mark.parametrize("rule", ["wager", "netting", "pro_rata", "point_accuracy", "crps_accuracy"])
@pytest.mark.parametrize("members", [1, 7, 300])
def test_a_period_is_shared_the_same_among_other_periods_as_alone(rule, members):
    chance, shape = np.random.default_rng(members), (20, members)
    income, prices = chance.integers(-(10**13), 10**13, (20, 1)), chance.uniform(-50, 200, (3, 20, 1))
    fixed = {"capacity_wh": chance.uniform(1, 1e9, members), "group": chance.choice([0, 2, 3], members)}
    tables = {
        **{name: chance.integers(0, 10**9, shape) for name in ("forecast_wh", "energy_wh")},
        **{name: chance.uniform(0, 1e9, shape) for name in ("crps_wh", "weight_wh")},
        "score": chance.uniform(0.01, 1, shape),
        "has_weight": chance.random(shape) < 0.9,
    }
    tables["energy_wh"][3], tables["weight_wh"][5] = 0, 0

    def share(income, spot, up, down, tables):
        producers, known = Producers(**fixed, **tables), Prices(spot=spot, up=up, down=down)
        lines = share_income(settings(rule), income, spot, producers, prices=known)
        return np.stack([lines.energy, lines.balancing, lines.accuracy, lines.total()], axis=-2).tolist()

    rows = [{name: table[row] for name, table in tables.items()} for row in range(20)]
    alone = [share(income.item(row), *prices[:, row, 0].tolist(), own) for row, own in enumerate(rows)]
    assert share(income, *prices, tables) == alone
