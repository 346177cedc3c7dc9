import os
import shutil
import signal
import sys
import threading
from pathlib import Path

import polars as pl
import pytest

SCENARIO = Path(__file__).parents[1] / "scenarios" / "the_wager_rewards_the_better_forecast_against_history"


@pytest.fixture
def folder(tmp_path):
    name = "a földer" if sys.getfilesystemencoding() == "utf-8" else "a folder"
    return Path(shutil.copytree(SCENARIO, tmp_path / name))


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


def words(result):
    return " ".join(result.output.split())


def test_the_last_day_there_is_may_end_a_replay(folder, fairwatt, tmp_path):
    assert fairwatt("replay", folder, "--out", tmp_path, "--to", "9999-12-31").code == 0


def test_ctrl_c_during_a_query_stops_quietly_and_keeps_the_earlier_results(folder, fairwatt, tmp_path, monkeypatch):
    def interrupted_report(books, *_):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGUSR1]).start()
        try:
            books.execute("SELECT sum(hash(range)) FROM range(5_000_000_000)").fetchall()
        finally:
            books.interrupt()  # Otherwise closing the ledger would wait for the rest of this long query.

    out = tmp_path / "out"
    assert fairwatt("replay", folder, "--out", out).code == 0
    earlier = {path.name: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr("fairwatt_app.replay.results.write_report", interrupted_report)
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        assert fairwatt("replay", folder, "--out", out, "--from", "2024-01-11").code == 130
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == earlier


def test_an_out_that_cannot_be_written_is_named_with_its_option(folder, fairwatt):
    result = fairwatt("replay", folder, "--out", folder / "members.csv" / "out")
    assert (result.code, "cannot write there (Not a directory); choose another --out" in result.output) == (1, True)


@pytest.mark.parametrize(
    ("prices", "remedy"),
    [
        ("day_ahead_per_mwh\n2024-01-10T22:00Z,50", 'or set tariff.rule = "penalty"'),
        ("day_ahead_per_mwh,up_per_mwh,down_per_mwh\n2024-01-10T22:00Z,5000000,60,40", "line 2 of prices.csv was rej"),
    ],
)
def test_a_missing_price_is_traced_to_its_cause(prices, remedy, folder, fairwatt, tmp_path):
    (folder / "prices.csv").write_text(f"period_start,{prices}\n")
    result = fairwatt("replay", folder, "--out", tmp_path)
    assert (result.code, remedy in result.output) == (1, True)


def test_offers_are_never_ignored_or_replaced_in_silence(folder, fairwatt, tmp_path):
    (folder / "offers.csv").write_text("period_start,offer_kwh\n2024-01-10T22:00Z,50\n")
    assert "offers.csv: it is not used unless" in fairwatt("replay", folder, "--out", tmp_path).output
    append(folder / "cooperative.toml", '[bidding]\nstrategy = "given"')
    printed = words(fairwatt("replay", folder, "--out", tmp_path))
    others = len(pl.read_csv(tmp_path / "periods.csv")) - 1
    assert "Warning" not in printed
    assert f"fell back from 'given' to the forecast: {others}." in printed


def test_a_flow_without_a_charge_is_taken_as_such_and_draws_a_warning_under_rules_1(folder, fairwatt, tmp_path):
    (folder / "storage.csv").write_text("member,capacity_kwh,charge_kw,discharge_kw\nbattery,10,5,5\na,10,5,5\n")
    assert "Warning" not in fairwatt("replay", folder, "--out", tmp_path).output
    append(folder / "readings.csv", "battery,2024-01-10T22:00Z,-4,")
    assert "Warning" not in fairwatt("replay", folder, "--out", tmp_path).output
    assert pl.read_csv(tmp_path / "dispatch.csv").filter(member="battery")["delivered_kwh"][0] == -4
    settings = folder / "cooperative.toml"
    settings.write_text("rules_version = 1\n" + settings.read_text())
    assert "'battery' has storage and no forecasts" in fairwatt("replay", folder, "--out", tmp_path).output


def test_a_replay_without_readings_says_that_it_pays_for_no_output(folder, fairwatt, tmp_path):
    (folder / "readings.csv").write_text("member,period_start,energy_kwh\n")
    assert "all output is estimated as zero" in fairwatt("replay", folder, "--out", tmp_path).output


def test_a_bad_row_outside_the_settled_periods_is_listed_unless_its_day_was_left_out(folder, fairwatt, tmp_path):
    append(folder / "readings.csv", "stranger,2024-01-20T22:00Z,40,\na,2024-01-21T22:00Z,lots,")
    printed = words(fairwatt("replay", folder, "--out", tmp_path))
    assert "readings.csv, line 9: 'stranger' is not in members.csv" in printed
    assert pl.read_csv(tmp_path / "rejections.csv")["line"].to_list() == [9, 10]
    assert fairwatt("replay", folder, "--out", tmp_path, "--to", "2024-01-11").code == 0
    assert pl.read_csv(tmp_path / "rejections.csv").is_empty()


def test_a_chosen_day_in_a_gap_of_the_data_is_settled_like_any_other(folder, fairwatt, tmp_path):
    settings = tmp_path / "feed-in.toml"
    settings.write_text('period_minutes = 60\n[tariff]\nrule = "feed_in"\nprice_per_mwh = 80\n')
    append(folder / "readings.csv", "a,2024-01-20T22:00Z,40,")
    days = ("--from", "2024-01-11", "--to", "2024-01-13")
    assert fairwatt("replay", folder, "--out", tmp_path, "--config", settings, *days).code == 0
    assert len(pl.read_csv(tmp_path / "periods.csv")) == 3 * 24


def test_a_registers_days_for_always_and_never_leave_a_membership_open(folder, fairwatt, tmp_path):
    rows = "a,100,1900-01-01,9999-12-31\nb,100,01.01.1970,31.12.2999 00:00\n"
    (folder / "members.csv").write_text(f"member,capacity_kw,joined,left\n{rows}")
    assert fairwatt("replay", folder, "--out", tmp_path).code == 0
    assert pl.read_csv(tmp_path / "payments.csv")["member"].to_list() == ["a", "b"] * 3
