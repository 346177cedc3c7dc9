import polars as pl
import pytest

import fairwatt as library
from fairwatt.files import KINDS, load_folder
from fairwatt.settings import Settings
from fairwatt_app.research.simulator import folder as writer


@pytest.fixture
def simulate(fairwatt, tmp_path):
    return lambda *options, out="folder": fairwatt(
        "simulate", "--out", tmp_path / out, "--members", 4, "--days", 2, *options
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_folder_is_read_with_no_rejection_or_warning(simulate, tmp_path):
    options = ("--start", "2025-03-30", "--timezone", "Europe/London", "--period-minutes", 15)
    assert simulate(*options, "--battery", "--bidding", "given").code == 0
    folder = load_folder(tmp_path / "folder")
    assert len(folder.prices.rows) == len(folder.offers.rows) == 92 + 96
    assert len(folder.forecasts.rows) == 4 * (92 + 96)
    assert folder.members.rows.filter(member="battery")["capacity_kw"].to_list() == [0]
    assert folder.storage.rows["member"].to_list() == ["battery"]
    for table in (getattr(folder, kind) for kind in KINDS):
        assert table.rejected.is_empty()
        assert not table.warnings


def test_late_data_is_the_punctual_data_with_a_silent_meter_and_a_misread_day():
    options = {"members": 4, "days": 5, "period_minutes": 60, "start": "2025-03-28", "timezone": "Europe/London"}
    punctual, late = (library.simulate(**options, late=late) for late in (False, True))
    assert late.forecasts.equals(punctual.forecasts)
    start, received = (pl.col(name).dt.convert_time_zone("Europe/London") for name in ("period_start", "received_at"))
    delay = {"days": (received.dt.date() - start.dt.date()).dt.total_days(), "hour": received.dt.hour()}
    assert set(late.readings.select(**delay).rows()) == {(1, 9), (4, 9)}
    for name, arrival in {"day_ahead_per_mwh": (-1, 13), "up_per_mwh": (1, 12), "down_per_mwh": (1, 12)}.items():
        assert late.prices[name].drop_nulls().equals(punctual.prices[name])
        assert set(late.prices.drop_nulls(name).select(**delay).rows()) == {arrival}
    key, is_silent = ["period_start", "member"], (pl.col("member") == "wind-3") & (start.dt.ordinal_day() >= 89)
    final = late.readings.sort("received_at").unique(key, keep="last").drop("received_at").sort(key)
    assert final.equals(punctual.readings.filter(~is_silent).sort(key))
    twice = late.readings.filter(pl.len().over(key) == 2)
    assert set(twice.select("member", start.dt.day()).rows()) == {("wind-1", 29)}
    wrong, right = twice.group_by("received_at").agg(pl.sum("energy_kwh")).sort("received_at")["energy_kwh"]
    assert wrong == pytest.approx(right / 10, abs=0.024)


@pytest.mark.parametrize("members", [1, 4])
def test_a_late_folder_passes_the_check_however_the_writing_is_batched(
    simulate, fairwatt, tmp_path, monkeypatch, members
):
    simulate("--late", "--members", members, out="a")
    monkeypatch.setattr(writer, "ROWS_PER_BATCH", 30)
    simulate("--late", "--members", members, out="b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    result = fairwatt("check", tmp_path / "a")
    assert result.code == 0, result.output
    assert "96 periods" in result.output


def test_the_rules_in_the_settings_file_are_the_defaults(simulate, tmp_path):
    simulate("--battery")
    settings = load_folder(tmp_path / "folder").settings
    assert settings.model_dump(exclude_defaults=True).keys() == {"name", "timezone", "gate"}
    assert settings.currency == Settings().currency == "EUR"


def test_the_seed_decides_every_byte_however_the_writing_is_batched(simulate, tmp_path, monkeypatch):
    simulate(out="a")
    simulate("--seed", 1, out="other")
    monkeypatch.setattr(writer, "ROWS_PER_BATCH", 70)
    simulate(out="b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert contents(tmp_path / "a")["readings.csv"] != contents(tmp_path / "other")["readings.csv"]


def test_a_simulated_folder_is_replaced_and_other_files_in_it_stay(simulate, tmp_path):
    simulate("--battery")
    (tmp_path / "folder/notes.txt").write_text("mine")
    assert simulate().code == 0
    assert "storage.csv" not in contents(tmp_path / "folder")
    assert contents(tmp_path / "folder")["notes.txt"] == b"mine"


@pytest.mark.parametrize(
    ("simulated", "name"), [(False, "readings.xlsx"), (True, "readings.csv"), (True, "storage.csv")]
)
def test_real_files_are_never_overwritten(simulate, tmp_path, simulated, name):
    simulate() if simulated else (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / name).write_text("real")
    before = contents(tmp_path / "folder")
    result = simulate("--seed", 1)
    assert result.code == 1
    assert name in result.output
    assert contents(tmp_path / "folder") == before


def test_a_failed_run_leaves_the_folder_as_it_was(simulate, tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError("No space left on device")

    simulate()
    before = contents(tmp_path / "folder")
    monkeypatch.setattr(writer, "_series", full_disk)
    assert simulate("--members", 5).code == 1
    assert contents(tmp_path / "folder") == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--members", 0), "--members must be from 1 to 200,000"),
        (("--days", 4000), "--days must be from 1 to 3,660"),
        (("--seed", -1), "--seed must be"),
        (("--period-minutes", 20), "one of 5, 15, 30, 60"),
        (("--bidding", "best"), "expected_cost"),
        (("--timezone", "Berlin"), "such as Europe/London"),
        (("--start", "9999-12-31"), "--start must be"),
        (("--members", 100_000, "--days", 11), "52,800,000 rows"),
    ],
)
def test_a_bad_option_is_named_before_anything_is_written(simulate, tmp_path, options, message):
    result = simulate(*options)
    assert result.code == 1
    assert message in result.output
    assert not (tmp_path / "folder").exists()
