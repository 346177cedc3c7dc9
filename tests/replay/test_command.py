import shutil
from pathlib import Path

import polars as pl
import pytest

SCENARIO = Path(__file__).parents[1] / "scenarios" / "the_wager_rewards_the_better_forecast_against_history"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SCENARIO, tmp_path / "a földer"))


def append(path, line):
    path.write_text(f"{path.read_text()}{line}\n")


def test_a_file_that_cannot_be_understood_stops_the_replay_before_anything_is_sent(folder, fairwatt, tmp_path):
    (folder / "readings.csv").write_text("colour,shape\nred,round\n")
    result = fairwatt("replay", folder, "--out", tmp_path / "out", "--engine", "kafka")
    assert result.code == 1
    assert "readings.csv" in result.output
    assert not (tmp_path / "out").exists()


def test_history_starts_empty_at_the_first_chosen_day(folder, fairwatt, tmp_path):
    assert fairwatt("replay", folder, "--out", tmp_path, "--from", "2024-01-11", "--to", "2024-01-11").code == 0
    assert pl.read_csv(tmp_path / "payments.csv").select("member", "crps_kwh").rows() == [("a", 10), ("b", 35)]


def test_days_without_data_are_refused_with_the_days_that_there_are(folder, fairwatt, tmp_path):
    result = fairwatt("replay", folder, "--out", tmp_path, "--from", "2025-01-01")
    assert (result.code, "covers 2024-01-10 to 2024-01-11" in result.output) == (1, True)


def test_a_mistyped_year_is_rejected_instead_of_stretching_the_replay(folder, fairwatt, tmp_path):
    append(folder / "readings.csv", "a,2042-01-10T22:00Z,40,")
    assert fairwatt("replay", folder, "--out", tmp_path).code == 0
    assert pl.read_csv(tmp_path / "rejections.csv").select("file", "line").rows() == [("readings.csv", 9)]


def test_a_forecast_for_a_day_after_the_last_reading_is_not_yet_due(folder, fairwatt, tmp_path):
    append(folder / "forecasts.csv", "a,2024-01-12T10:00Z,40")
    result = fairwatt("replay", folder, "--out", tmp_path)
    assert result.code == 0
    assert "not yet due: 1" in " ".join(result.output.split())


@pytest.mark.parametrize("value", ["NaN", "inf", "1e999", "lots"])
def test_a_forecast_that_is_no_number_never_reaches_money(value, folder, fairwatt, tmp_path):
    path = folder / "forecasts.csv"
    path.write_text(path.read_text().replace("a,2024-01-10T22:00Z,50", f"a,2024-01-10T22:00Z,{value}"))
    assert fairwatt("replay", folder, "--out", tmp_path).code == 0
    assert pl.read_csv(tmp_path / "rejections.csv")["line"].to_list() == [2]
    assert pl.read_csv(tmp_path / "payments.csv")["flags"][0] == "no_forecast"


def test_a_replay_leaves_nothing_in_a_shared_redis(folder, fairwatt, redis_url, tmp_path):
    from fairwatt.runtime.state.store import connect

    assert fairwatt("replay", folder, "--out", tmp_path, "--redis", redis_url).code == 0
    assert connect(redis_url).keys("replay-*") == []
