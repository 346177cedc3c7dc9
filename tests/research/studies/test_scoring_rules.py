import numpy as np
import pytest
import scoringrules

from fairwatt_app.research.studies.scoring_rules import experiment
from fairwatt_app.research.studies.scoring_rules.experiment import Scenario, run_horizon
from fairwatt_app.research.studies.scoring_rules.farms import Farms
from fairwatt_app.research.studies.scoring_rules.payments import CRPS_TARIFF, PointRule, Sellers, crps_together


@pytest.fixture(scope="module")
def wind():
    return Farms(seed=1)


@pytest.fixture(scope="module")
def farms(wind):
    return Sellers.scored(forecast_wh=wind.forecast_wh(4), energy_wh=wind.energy_wh, capacity_wh=wind.capacity_wh)


def test_the_farms_span_the_papers_sizes_and_periods(wind):
    assert wind.energy_wh.shape == (3360, 16)
    assert [wind.capacity_wh.min(), wind.capacity_wh.max()] == pytest.approx([250e3, 8e6])


def test_a_lone_farm_is_paid_by_eq_5_on_errors_up_to_two_days_before(wind, farms):
    forecast, energy, period = wind.forecast_wh(4)[:, 5], wind.energy_wh[:, 5], 10 * 48 + 7
    errors = (energy - forecast) / np.maximum(forecast, 0.01 * wind.capacity_wh[5])
    crps = scoringrules.crps_ensemble(errors[period], errors[: 9 * 48], estimator="nrg", backend="numpy")
    pounds = energy[period] / 1000 * 0.8 / (1 + crps)
    assert farms.income(CRPS_TARIFF)[period, 5] / 1e6 == pytest.approx(pounds, rel=1e-5)


def test_the_point_rule_is_eq_8_with_the_error_in_kwh():
    farm = Sellers.scored(forecast_wh=np.array([[1040e3]]), energy_wh=np.array([[1024e3]]), capacity_wh=np.array([2e6]))
    pounds = 1 / (1 + 2 * 16**0.5) * 10 * 0.8 * 1024
    assert PointRule(alpha=2, beta=0.5, relative=False).alone(farm).item() / 1e6 == pytest.approx(pounds)


def test_shares_and_what_is_retained_make_up_the_income(farms):
    shares, retained = crps_together(farms, farms.pooled())
    assert retained > 0
    assert shares.sum() / (1 - retained) == pytest.approx(farms.pooled().income(CRPS_TARIFF).sum())


def test_the_papers_findings_on_the_crps_rule_hold(wind):
    near, far = run_horizon(wind, 1), run_horizon(wind, 24)
    for outcome in (near, far):
        assert abs(outcome.advantage(Scenario.CRPS_ALONE, Scenario.POINT_ALONE)) < 0.02
        assert outcome.advantage(Scenario.CRPS_TOGETHER, Scenario.CRPS_ALONE) > 0
    lead = (Scenario.CRPS_TOGETHER, Scenario.POINT_TOGETHER)
    assert far.advantage(*lead) > near.advantage(*lead)
    assert far.retained > near.retained


def test_the_command_prints_the_papers_numbers_and_draws_its_figures(fairwatt, tmp_path, monkeypatch):
    monkeypatch.setattr(experiment, "HORIZONS_HOURS", (1, 4, 24))
    result = fairwatt("study", "scoring-rules", "--out", tmp_path / "study")
    assert result.code == 0
    assert "1.55%" in result.output
    assert (tmp_path / "study/figures.html").read_text(encoding="utf-8").count('role="img"') == 6
