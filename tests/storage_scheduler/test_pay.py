"""Storage through the whole deployment, and the study."""

import re

import polars as pl
import pytest

from fairwatt.events.storage import DispatchIssued, OffersMade, PositionMetered
from fairwatt.files import load_folder
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span

T0, T1, T2 = (f"2024-06-01T0{hour}:00Z" for hour in range(3))
FILES = {
    "cooperative.toml": 'period_minutes = 60\n[storage]\nstrategy = "reactive"\n[sharing]\nrule = "pro_rata"',
    "members.csv": "member,capacity_kw\nfarm,2000",
    "storage.csv": "member,capacity_kwh,charge_kw,discharge_kw\nstore,400,300,300",
    "forecasts.csv": f"member,period_start,forecast_kwh\nfarm,{T0},1000\nfarm,{T1},1000\nfarm,{T2},1000",
    "readings.csv": f"member,period_start,energy_kwh\nfarm,{T0},700\nfarm,{T1},1500\nfarm,{T2},1000",
    "prices.csv": "period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh"
    + "".join(f"\n{period},50,80,20" for period in (T0, T1, T2)),
}


def replay(fairwatt, folder, **changed):
    for name, text in FILES.items():
        (folder / name).write_text(changed.get(name.partition(".")[0], text) + "\n", encoding="utf-8")
    result = fairwatt("replay", folder, "--out", folder / "out")
    assert result.code == 0, result.output
    paid = pl.read_csv(folder / "out/payments.csv").group_by("member").agg("amount")
    return dict(paid.rows()), pl.read_csv(folder / "out/dispatch.csv")


def test_the_owner_is_paid_nine_tenths_of_what_the_device_added(fairwatt, tmp_path):
    """It covers 200 kWh of a shortfall at 80, adding 16, then stores 300 kWh that would have sold at 20, costing 6.

    Alone the farm would earn 50 - 24 and 50 + 10; it keeps a tenth of each difference.
    """
    paid, dispatch = replay(fairwatt, tmp_path)
    assert dispatch.select("delivered_kwh", "stored_kwh").rows() == [(200, 0), (-300, 300), (0, 300)]
    assert paid == {"store": [14.4, -5.4, 0], "farm": [27.6, 59.4, 50]}


def test_a_late_reading_of_the_device_replaces_its_simulated_flow_in_the_pay(fairwatt, tmp_path):
    rows = [f"farm,{T0},700,,", f"farm,{T1},1500,,", f"farm,{T2},1000,,", f"store,{T0},100,100,2024-06-03T00:00Z"]
    readings = "\n".join(["member,period_start,energy_kwh,stored_kwh,received_at", *rows])
    paid, dispatch = replay(fairwatt, tmp_path, readings=readings)
    assert dispatch.select("delivered_kwh", "simulated").rows() == [(100, False), (-300, True), (0, True)]
    assert paid == {"store": [7.2, -5.4, 0], "farm": [26.8, 59.4, 50]}


def test_two_owners_share_the_gain_by_what_each_device_moved(fairwatt, tmp_path):
    paid, _ = replay(fairwatt, tmp_path, storage=FILES["storage.csv"] + "\nsmall,100,50,50")
    assert (paid["store"][0], paid["small"][0], paid["farm"][0]) == (14.4, 3.6, 28)


@pytest.fixture
def simulated(fairwatt, tmp_path):
    options = ("--members", 3, "--days", 6, "--period-minutes", 60, "--battery")
    assert fairwatt("simulate", "--out", tmp_path / "inputs", *options).code == 0
    return tmp_path / "inputs"


def test_restarts_change_no_offer_dispatch_or_position(world, simulated):
    steady, restarted, inputs = world().replay(simulated), world(partitions=3), load_folder(simulated)
    feed = Feed(inputs, find_span(inputs))
    events = [event for periods in feed.steps for event in feed.events(periods)]
    for start in range(0, len(events), 31):
        restarted.send(*events[start : start + 31])
        restarted.restart()
    assert any(offer.storage_wh for made in steady.events(OffersMade) for offer in made.offers)
    for kind in (OffersMade, DispatchIssued, PositionMetered):
        sent = {event.model_dump_json() for event in restarted.events(kind)}  # A restart repeats the last outputs.
        assert sent == {event.model_dump_json() for event in steady.events(kind)}


def after_cost(output):
    rows = (re.split(r"\s{2,}", line) for line in output.splitlines())
    return {row[0]: float(row[-4].replace(",", "")) for row in rows if len(row) > 5 and row[-3].endswith("%")}


def test_the_study_earns_what_a_replay_with_the_same_store_does(fairwatt, simulated, tmp_path):
    (simulated / "storage.csv").write_text("member,capacity_kwh,charge_kw,discharge_kw\nbattery,500,500,500\n")
    options = ("--config", simulated / "cooperative.toml", "--capacity-kwh", 500, "--cost-per-mwh", 0)
    study = fairwatt("study", "storage", simulated, *options, "--out", tmp_path / "study")
    assert fairwatt("replay", simulated, "--out", tmp_path / "out").code == 0
    income = pl.read_csv(tmp_path / "out/periods.csv")["income"].sum()
    assert after_cost(study.output)["scenarios"] == pytest.approx(income, abs=0.5)
    assert "<svg" in (tmp_path / "study/storage.html").read_text(encoding="utf-8")


def test_the_study_refuses_an_impossible_store(fairwatt, simulated, tmp_path):
    result = fairwatt("study", "storage", simulated, "--efficiency", 90, "--out", tmp_path / "study")
    assert result.code == 1
    assert "efficiency" in result.output


@pytest.mark.slow
def test_on_real_wind_scenarios_beats_backup_with_hindsight_by_eight_percent(fairwatt, real_data, tmp_path):
    folder = real_data / "wind-2013"
    result = fairwatt("study", "storage", folder, "--config", folder / "rules/penalty.toml", "--out", tmp_path)
    earned = after_cost(result.output)
    assert "2013-02-01 to 2013-03-31" in result.output
    assert "55,900 kWh and 55,900 kW" in result.output
    assert 1.08 * earned["Backup with hindsight"] <= earned["scenarios"] < earned["Perfect foresight"]
    assert earned["Independent members"] < earned["reactive"] < earned["Backup with hindsight"] < earned["mdp"]
