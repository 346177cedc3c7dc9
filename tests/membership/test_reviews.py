import numpy as np
import pytest

from fairwatt.errors import InputError
from fairwatt.rules.reviews import review, standings
from fairwatt.settings import parse_settings
from fairwatt.settings.membership import MembershipSettings


@pytest.mark.parametrize(
    ("standing", "days", "served", "recommendation", "words"),
    [
        (0.1, 13, 0, "keep", "13 of the 14 days"),
        (np.nan, 30, 40, "keep", "Not judged"),
        (0.6, 30, 0, "keep", "is 60%"),
        (0.599, 30, 0, "probation", "is 59%"),
        (-2, 30, 0, "probation", "is -200%"),
        (0.75, 30, 1, "lift_probation", "75% ends"),
        (0.5, 30, 99, "keep", "stays on probation"),
        (0.49, 30, 29, "keep", "day 29 of 30"),
        (0.49, 30, 30, "expel", "still below 50%"),
    ],
)
def test_a_review_follows_the_thresholds_and_says_why(standing, days, served, recommendation, words):
    found = review(MembershipSettings(), standing=standing, metered_days=days, days_on_probation=served)
    assert found.recommendation == recommendation
    assert words in found.reason


def test_a_standing_is_against_the_median_of_those_judged_in_the_group():
    random = np.random.default_rng(0)
    score, group, judged = random.uniform(1, 9, 200), random.choice([0, 2, 3, 7], 200), random.random(200) < 0.8
    found = standings(score_micros=score, par_micros=np.ones(200), judged=judged, group=group)
    expected = [own / np.median(score[judged & (group == number)]) for own, number in zip(score, group, strict=True)]
    assert found == pytest.approx(np.where(judged, expected, np.nan), nan_ok=True)


def test_nobody_is_judged_in_a_group_that_lost_money():
    everyone, group = np.ones(3, bool), np.zeros(3, int)
    assert np.isnan(standings(score_micros=-np.arange(3.0), par_micros=-np.ones(3), judged=everyone, group=group)).all()


def test_thresholds_out_of_order_are_refused():
    with pytest.raises(InputError, match="ascending"):
        parse_settings("[membership]\nprobation_below = 0.9", name="cooperative.toml")
