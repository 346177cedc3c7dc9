from itertools import combinations

import numpy as np

from fairwatt.rules.core import check_exactly, search

OUTPUT = np.random.default_rng(0).uniform(2, 50, 8)


def worth(coalitions):
    """The game of Chalkiadakis et al.'s theorem 1."""
    total = coalitions @ OUTPUT
    return total * np.log(total)


def test_pay_in_proportion_to_output_is_in_the_core_of_the_papers_game():
    [check] = check_exactly(worth, [OUTPUT * np.log(OUTPUT.sum())], slack=0)
    assert (check.is_exact, check.tried, check.blocking) == (True, 254, [])


def test_the_exact_check_counts_every_group_that_gains_and_the_search_finds_the_worst():
    paid = np.full(8, OUTPUT.mean() * np.log(OUTPUT.sum()))
    groups = [list(some) for size in range(1, 8) for some in combinations(range(8), size)]
    gains = [OUTPUT[some].sum() * np.log(OUTPUT[some].sum()) - paid[some].sum() for some in groups]
    [check] = check_exactly(worth, [paid], slack=0)
    searched = search(worth, paid, alone=OUTPUT * np.log(OUTPUT), starts=np.empty((0, 8), bool), budget=40, slack=0)
    assert check.found == sum(gain > 0 for gain in gains) > 0
    assert check.blocking[0].members == searched.blocking[0].members == groups[np.argmax(gains)]
    assert not searched.is_exact


def test_a_gain_within_rounding_blocks_nothing():
    [check] = check_exactly(lambda some: some.sum(axis=1) * 10.0, [np.array([9.5, 9.5, 11])], slack=1)
    assert check.found == 0
