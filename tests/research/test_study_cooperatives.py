import numpy as np
import pytest

from fairwatt_app.research.studies.cooperatives import experiments


@pytest.fixture(scope="module")
def years():
    random = np.random.default_rng(0)
    return [experiments.Year(random) for _ in range(2)]


def test_the_weighted_ranking_puts_the_poor_predictors_last(years):
    assert (experiments.detection(years)[1] / np.arange(1, 24)).mean() >= 0.95


def test_pay_is_near_the_papers(years):
    assert experiments.symmetric(years)[:, [0, -1]] == pytest.approx(np.array([[1700, 800], [2700, 2600]]), rel=0.1)


def test_the_command_draws_four_figures_and_prints_the_papers_numbers(fairwatt, tmp_path, monkeypatch):
    monkeypatch.setattr("fairwatt_app.research.studies.cooperatives.report.RANKING_YEARS", 1)
    result = fairwatt("study", "cooperatives", "--out", tmp_path)
    assert "2,700" in result.output
    assert (tmp_path / "cooperatives.html").read_text(encoding="utf-8").count("<figure") == 4
