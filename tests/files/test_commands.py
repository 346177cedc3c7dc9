"""Folders, `fairwatt import` and `fairwatt check`."""

import re
import shutil

import polars as pl
import pytest
from typer.testing import CliRunner

from fairwatt.errors import InputError
from fairwatt.files import load_folder
from fairwatt_cli.main import build_app
from tests.files.helpers import as_bytes, at, workbook

TIMES = ["2024-02-01T10:00Z", "2024-02-01T10:30Z", "2024-02-01T11:00Z"]
FILES = {
    "cooperative.toml": ['currency = "GBP"', 'timezone = "Europe/London"'],
    "members.csv": ["member,capacity_kw", "a,100", "b,200"],
    "forecasts.csv": ["member,period_start,forecast_kwh", *(f"{m},{t},20.5" for t in TIMES for m in "ab")],
    "readings.csv": ["member,period_start,energy_kwh", *(f"{m},{t},{n}1.5" for n, t in enumerate(TIMES) for m in "ab")],
    "prices.csv": ["period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh", *(f"{t},50,70.5,30" for t in TIMES)],
}
STORAGE = "member,capacity_kwh,charge_kw,discharge_kw"


def write(folder, files):
    for name, lines in files.items():
        (folder / name).write_bytes(as_bytes(lines))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in", FILES)
    return tmp_path / "in"


def fairwatt(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments], catch_exceptions=False)


def test_a_file_is_found_in_another_case_or_format(folder):
    (folder / "members.csv").rename(folder / "Members.CSV")
    (folder / "readings.csv").unlink()
    write(folder, {"readings.xlsx": workbook(Data=[line.split(",") for line in FILES["readings.csv"]])})
    loaded = load_folder(folder)
    assert (loaded.members.name, loaded.readings.name, len(loaded.readings.rows)) == ("Members.CSV", "readings.xlsx", 6)
    assert loaded.offers.rows.is_empty()


def test_the_settings_may_name_another_file(folder):
    (folder / "forecasts.csv").rename(folder / "other.csv")
    write(folder, {"other.toml": ["[files]", 'forecasts = "other.csv"']})
    assert load_folder(folder, folder / "other.toml").forecasts.name == "other.csv"


def test_prices_are_needed_only_by_a_market_tariff(folder):
    (folder / "prices.csv").unlink()
    with pytest.raises(InputError, match=r"prices\.csv.*imbalance tariff needs prices"):
        load_folder(folder)
    write(folder, {"cooperative.toml": ["[tariff]", 'rule = "feed_in"', "price_per_mwh = 80"]})
    assert load_folder(folder).prices.rows.is_empty()


def test_a_device_that_produces_nothing_has_no_capacity(folder):
    members = [*FILES["members.csv"], "listed,50"]
    write(folder, {"members.csv": members, "storage.csv": [STORAGE, "a,9,1,1", "listed,9,1,1", "new,9,1,1"]})
    found = load_folder(folder).members.rows.select("member", "capacity_kw").rows()
    assert found == [("a", 100), ("b", 200), ("listed", 0), ("new", 0)]


@pytest.mark.parametrize("spelling", ["01/02/2024", "2/1/2024"])
def test_the_other_files_settle_whether_the_day_comes_first(folder, spelling):
    write(folder, {"forecasts.csv": [line.replace("2024-02-01T", f"{spelling} ") for line in FILES["forecasts.csv"]]})
    assert load_folder(folder).forecasts.rows["period_start"][0] == at("2024-02-01T10:00")


def test_a_folder_saved_another_way_pays_the_same(folder, tmp_path):
    other = shutil.copytree(folder, tmp_path / "other")
    german = "\r\n".join(FILES["prices.csv"]).replace(",", ";").replace(".", ",").upper()
    wide = [["Meter readings"], [], ["End", "A [kW]", "B [Wh]"]]
    wide += [[f"01.02.2024 {end}", 3 + 20 * n, 1500 + 10_000 * n] for n, end in enumerate(["10:30", "11:00", "11:30"])]
    (other / "readings.csv").unlink()
    write(other, {"prices.csv": german.encode("utf-16"), "readings.xlsx": workbook(Data=wide)})
    for source in (folder, other):
        assert fairwatt("replay", source, "--out", source / "out").exit_code == 0
    assert len(pl.read_csv(folder / "out/payments.csv")) == 6
    assert (other / "out/payments.csv").read_text() == (folder / "out/payments.csv").read_text()


def test_a_sound_folder_has_no_problems(folder):
    result = fairwatt("check", folder)
    assert (result.exit_code, result.output.splitlines()[-1]) == (0, "No problems.")


def test_check_goes_on_past_files_that_cannot_be_read(folder):
    readings = [*FILES["readings.csv"][:-1], f"z,{TIMES[0]},1"]
    write(folder, {"forecasts.csv": b"", "prices.csv": ["a,b", "1,2"], "readings.csv": readings})
    result = fairwatt("check", folder)
    assert result.exit_code == 1
    for expected in (
        "error: forecasts.csv: the file is empty",
        "error: prices.csv",
        "error: readings.csv, line 7: 'z' is not in members.csv",
        "warning: readings.csv: missing reading for 'b' 2024-02-01T11:00Z",
    ):
        assert expected in result.output


def test_check_names_a_missing_price(folder):
    write(folder, {"prices.csv": [*FILES["prices.csv"][:3], f"{TIMES[2]},50,-,30"]})
    result = fairwatt("check", folder)
    assert result.exit_code == 1
    assert "error: prices.csv: missing up_per_mwh for 2024-02-01T11:00Z" in result.output


def test_check_finds_the_very_rows_that_a_replay_rejects(folder):
    first, second, _ = TIMES
    files = {
        "members.csv": ["member,capacity_kw,left", "a,100,", "b,200,", "gone,100,2024-01-31"],
        "storage.csv": [STORAGE, "cell,100,10,10"],
        "forecasts.csv": [
            "member,period_start,forecast_kwh,q90_kwh,issued_at",
            f"a,{first},50,50,2024-01-31T11:00Z",
            f"a,{first},40,,2024-01-31T11:01Z",
            f"a,{second},50.01,,",
            f"b,{first},-1,,",
            f"b,{second},1,101,",
            f"gone,{first},1,,",
        ],
        "readings.csv": [
            "member,period_start,energy_kwh,stored_kwh",
            f"a,{first},62.5,",
            f"a,{second},62.6,",
            f"stranger,{first},1,",
            f"b,{first},1,5",
            f"cell,{first},7,50",
            f"cell,{second},1,200",
            f"cell,{second},60,",
            f"b,{second},lots,",
        ],
        "offers.csv": ["period_start,offer_kwh", f"{first},100", f"{second},1000"],
    }
    write(folder, files)
    expected = {("forecasts.csv", n) for n in range(3, 8)} | {("readings.csv", n) for n in range(3, 10)}
    expected.add(("offers.csv", 3))
    found = re.findall(r"^error: (\S+), line (\d+)", fairwatt("check", folder).output, re.MULTILINE)
    assert {(file, int(line)) for file, line in found} == expected
    fairwatt("replay", folder, "--out", folder / "out")
    assert set(pl.read_csv(folder / "out/rejections.csv").select("file", "line").rows()) == expected


def under_version(folder, version):
    write(folder, {"cooperative.toml": [*FILES["cooperative.toml"], f"rules_version = {version}"]})


@pytest.mark.parametrize(("version", "lines"), [(1, {10, 11, 13}), (2, {3, 4, 8, 11, 12})])
def test_check_and_replay_agree_on_which_reading_prevails(folder, version, lines):
    first, second, third = TIMES
    readings = [
        "member,period_start,energy_kwh,quality,sent_by,stored_kwh,received_at",
        f"a,{first},1,,meter,,",
        f"a,{first},2,estimated,meter,,2024-02-02T09:00Z",
        f"a,{first},3,,member,,2024-02-03T09:00Z",
        f"a,{second},4,,,,2024-02-03T09:00Z",
        f"a,{second},5,,member,,2024-02-02T09:00Z",
        f"a,{second},6,estimated,member,,",
        f"b,{third},7,,member,,2024-02-02T09:00Z",
        f"b,{third},8,estimated,,,",
        f"cell,{first},-4,,,,",
        f"cell,{second},40,,,,",
        f"cell,{first},3,estimated,,50,2024-02-02T09:00Z",
        f"cell,{second},2,estimated,,,2024-02-02T09:00Z",
    ]
    write(folder, {"readings.csv": readings, "storage.csv": [STORAGE, "cell,100,10,10"]})
    under_version(folder, version)
    found = re.findall(r"^error: readings.csv, line (\d+)", fairwatt("check", folder).output, re.MULTILINE)
    assert set(map(int, found)) == lines
    fairwatt("replay", folder, "--out", folder / "out")
    assert set(pl.read_csv(folder / "out/rejections.csv")["line"]) == lines


def test_late_readings_are_warned_of_only_under_version_1(folder):
    header, *rows = FILES["readings.csv"]
    write(folder, {"readings.csv": [f"{header},received_at", *(f"{row},2024-02-02T09:00Z" for row in rows)]})
    output = fairwatt("check", folder).output
    assert "readings.csv: 6 readings came after the metering deadline" in output
    assert "No problems." in output
    under_version(folder, 1)
    assert fairwatt("check", folder).output.count("received after the metering deadline, so it is paid as a") == 6


@pytest.mark.parametrize(("capacity_kw", "version", "warnings"), [(0, 2, 0), (10, 2, 1), (0, 1, 1)])
def test_an_owners_rows_without_a_charge_are_doubted_unless_they_are_read_as_its_flow(
    folder, capacity_kw, version, warnings
):
    files = {"members.csv": f"cell,{capacity_kw}", "readings.csv": f"cell,{TIMES[0]},1"}
    write(folder, {name: [*FILES[name], line] for name, line in files.items()})
    write(folder, {"storage.csv": [STORAGE, "cell,100,10,10"]})
    under_version(folder, version)
    assert sum("are read as production" in warning for warning in load_folder(folder).readings.warnings) == warnings


def test_a_batterys_signed_meter_file_is_imported_and_replayed_as_its_flow(folder, tmp_path):
    meter = ["Start (UTC),Energy (kWh)", *(f"{time},{kwh}" for time, kwh in zip(TIMES, (-4, -1, 3), strict=True))]
    write(tmp_path, {"meter.csv": meter, "producers.csv": FILES["readings.csv"]})
    write(folder, {"storage.csv": [STORAGE, "cell,100,10,10"]})
    fairwatt("import", "readings", tmp_path / "meter.csv", "--member", "cell", "--out", tmp_path / "cell.csv")
    fairwatt("import", "readings", tmp_path / "producers.csv", tmp_path / "cell.csv", "--out", folder / "readings.csv")
    assert "No problems." in fairwatt("check", folder).output
    assert "Warning" not in fairwatt("replay", folder, "--out", folder / "out").output
    dispatch = pl.read_csv(folder / "out/dispatch.csv").select("delivered_kwh", "stored_kwh", "simulated")
    assert dispatch.rows() == [(-4, 54, False), (-1, 55, False), (3, 52, False)]


@pytest.fixture
def downloads(tmp_path):
    write(
        tmp_path,
        {
            "spot.csv": ["MTU (UTC),Day-ahead Price [EUR/MWh]", "02.01.2024 00:00 - 02.01.2024 01:00,50"],
            "imbalance.csv": [
                "Time (UTC);Imbalance price (€/MWh)",
                *(f"2024-01-02 00:{m};{m},5" for m in ("00", "15", "45")),
            ],
            "pounds.csv": ["Time (UTC),Imbalance price (£/MWh)", "2024-01-02 00:00,1", "2024-01-02 00:30,1"],
        },
    )
    return tmp_path


def test_import_merges_day_ahead_and_imbalance_prices_and_says_what_it_understood(downloads):
    result = fairwatt(
        "import", "prices", downloads / "spot.csv", downloads / "imbalance.csv", "--out", downloads / "out.csv"
    )
    assert (downloads / "out.csv").read_text().splitlines() == [
        "period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh",
        "2024-01-02T00:00Z,50,0.5,0.5",
        "2024-01-02T00:15Z,50,15.5,15.5",
        "2024-01-02T00:30Z,50,,",
        "2024-01-02T00:45Z,50,45.5,45.5",
    ]
    for said in (
        "layout +a row a period",
        "zone +UTC",
        "unit +EUR per MWh",
        "range +2024-01-02T00:00Z to",
        "gaps +1 missing",
    ):
        assert re.search(said, result.output)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["spot.csv", "pounds.csv"], "is in EUR and .* is in GBP"),
        (["spot.csv", "--currency", "gbp"], "currency is GBP"),
        (["imbalance.csv", "spot.csv", "--column", "imbalance=Day-ahead"], "different values of up_per_mwh"),
        (["spot.csv", "--column", "Belgium"], "fits no column"),
        (["spot.csv", "--timezone", "Mars"], "--timezone 'Mars'"),
        (["spot.csv", "--period-minutes", "7"], "5, 15, 30 or 60"),
        (["spot.csv", "absent.csv"], "absent.csv: cannot read"),
        (["out.csv"], "one of the files to read"),
    ],
)
def test_an_import_that_stops_leaves_the_output_alone(downloads, monkeypatch, arguments, message):
    monkeypatch.chdir(downloads)
    (downloads / "out.csv").write_text("as it was")
    with pytest.raises(InputError, match=message):
        fairwatt("import", "prices", *arguments, "--out", "out.csv")
    assert (downloads / "out.csv").read_text() == "as it was"


def test_import_aligns_a_series_of_starts_with_a_series_of_ends(folder):
    write(
        folder,
        {
            "starts.csv": ["From,a (kW)", *(f"2024-07-20 11:{m},4" for m in ("00", "15", "30", "45"))],
            "ends.csv": ["Interval ending,b (kWh)", "2024-07-20 11:30,5", "2024-07-20 12:00,6"],
        },
    )
    sources = (folder / "starts.csv", folder / "ends.csv", "--config", folder / "cooperative.toml")
    fairwatt("import", "readings", *sources, "--out", folder / "readings.csv")
    ten = at("2024-07-20T10:00")
    found = load_folder(folder).readings.rows.select("member", "period_start", "energy_kwh").rows()
    assert found == [("a", ten, 2), ("b", ten, 5), ("a", ten + 1800, 2), ("b", ten + 1800, 6)]
