"""The two studies."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from fairwatt.rules.periods import format_instant
from fairwatt_app.research.studies import market
from fairwatt_app.research.studies.bidding.prices import load_market
from fairwatt_app.research.studies.bidding.trial import run_trial
from fairwatt_app.research.studies.bidding.turbine import with_turbine
from fairwatt_services.bidding.history import CAPACITY_WH, ENERGY_WH, FORECAST_WH
from tests.bidding.story import Story, settings_for


def write_prices(path, story):
    prices = dict(zip(("day_ahead_per_mwh", "up_per_mwh", "down_per_mwh"), story.late, strict=True))
    frame = pl.DataFrame({"period_start": list(map(format_instant, story.periods.tolist())), **prices})
    frame.fill_nan(None).write_csv(path)
    return path


@pytest.mark.parametrize("strategy", ["persistence", "switching", "expected_cost"])
def test_the_study_loses_exactly_what_the_service_would(bids, tmp_path, strategy):
    # The service trains on its 16th day, as the study does, and not again.
    schedule = {"warm_up_days": 7, "retrain_days": 15}
    story = Story(settings_for(strategy, bidding=schedule, metering={"deadline_minutes": 0}), days=18)
    path = write_prices(tmp_path / "prices.csv", story)
    prices = load_market(path, timezone="Europe/London", gate_minutes=60, test_from=date(2024, 3, 16))
    record = with_turbine(prices.record, hours=1, seed=3)
    story.forecast, story.capacity, story.energy = record[[FORECAST_WH, CAPACITY_WH, ENERGY_WH]]
    surplus, (spot, up, down) = story.energy - [bid.offer_wh for bid in bids(story)], story.late
    lost = surplus * (spot - np.where(surplus > 0, down, up)) / 1e6
    assert run_trial(prices, seed=3).outcomes[strategy].costs.tolist() == lost[15 * 24 :].tolist()


def test_the_strategies_meet_their_targets_on_hamiltons_months(real_data):
    path = real_data / "gb-prices-2013-2014" / "prices.csv"
    prices = load_market(path, timezone="Europe/London", gate_minutes=60, test_from=None)
    trials = [run_trial(prices, seed) for seed in range(3)]
    assert (format_instant(int(trials[0].starts[0])), len(trials[0].starts)) == ("2014-01-01T00:00Z", 90 * 48)
    assert np.mean([trial.decisions("switching", 1, -1)[1] for trial in trials]) >= 0.67
    assert np.mean([trial.saving("expected_cost") for trial in trials]) >= 0.15


@pytest.mark.parametrize("kind", ["gaps", "single", "flat"])
def test_the_bidding_study_prints_both_tables_and_writes_its_page(fairwatt, tmp_path, kind):
    story = Story(settings_for("forecast"), days=25)
    story.late[1:] = {"gaps": story.late[1:], "single": story.late[1], "flat": story.late[0]}[kind]
    story.late[1, 5::50] = np.nan
    options = ("--test-from", "2024-03-20", "--turbines", 2, "--out", tmp_path)
    result = fairwatt("study", "bidding", "--prices", write_prices(tmp_path / "prices.csv", story), *options)
    assert result.code == 0
    assert all(text in result.output for text in ("Table I.", "49.6", "Table II.", "-3,519", "expected_cost"))
    assert "nan" not in result.output
    assert ("These prices are single" in result.output) == (kind != "gaps")
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count("<figure") == 3


@pytest.mark.parametrize(
    ("options", "known", "message"),
    [((), 3, "--test-from"), (("--timezone", "London"), 3, "not a time zone"), ((), 1, "needs imbalance prices")],
)
def test_prices_that_the_study_cannot_use_get_a_message(fairwatt, tmp_path, options, known, message):
    story = Story(settings_for("forecast"), days=3)
    story.late[known:] = np.nan
    result = fairwatt("study", "bidding", "--prices", write_prices(tmp_path / "prices.csv", story), *options)
    assert result.code == 1
    assert message in result.output


def test_in_the_probabilistic_market_doubt_costs_and_the_truth_pays_best():
    hour = market.simulate_hour(demand_mwh=330, seed=0)
    totals = {producer.name: sum(market.mean_payments(hour, producer, producer)) for producer in market.PRODUCERS}
    assert [totals[name] for name in ("nuclear", "gas", "peaker")] == pytest.approx([100 * 60, 40 * 60, 0])
    assert totals["wind, vague"] < totals["wind, sharp"] < 40 * 60
    reports = {name: sum(market.mean_payments(hour, market.VAGUE_WIND, sent)) for name, sent in market.REPORTS.items()}
    assert max(reports, key=reports.get) == "the truth"


@pytest.mark.parametrize(
    ("demand", "code", "text"), [(330, 0, "clears at 60"), (999, 0, "559.0 MWh"), (0, 1, "--demand")]
)
def test_the_market_study_takes_any_demand_above_zero(fairwatt, tmp_path, demand, code, text):
    result = fairwatt("study", "market", "--demand", demand, "--out", tmp_path)
    assert (result.code, text in " ".join(result.output.split())) == (code, True)
