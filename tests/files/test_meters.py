"""Files that name metering points, saved choices at the command line, and `check` on a pilot's folder."""

from datetime import date

import pytest

from fairwatt.errors import InputError
from fairwatt.files import load_folder
from fairwatt.settings import Settings
from fairwatt_app.operations.importing import ImportRequest, run_import
from fairwatt_app.operations.pilot.checking import check_any_folder
from fairwatt_app.operations.pilot.founding import registers_digest
from fairwatt_app.operations.pilot.starter import write_starter
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from tests.files.helpers import read
from tests.files.meter_files import among, lines_of

MILL, ROOF = {"member": "mill", "meter_id": "0054 1400 01"}, {"member": "roof", "meter_id": "de77"}


def by_meter(**values):
    rows = (row for meter, some in values.items() for row in lines_of(some, member=meter.lstrip("_"))[1:])
    return ["EAN,period_start,energy_kwh", *rows]


def totals(table):
    return dict(table.rows.select("member", "energy_kwh").group_by("member").sum().rows())


def test_rows_and_columns_are_matched_by_meter_however_it_is_spelt():
    table = read("readings", by_meter(_54140001=[1, 2], DE77=[4]), minutes=60, surroundings=among(MILL, ROOF))
    assert totals(table) == {"mill": 3, "roof": 4}
    wide = ["period_start,0054140001 (kWh),DE77 (kWh)", "2025-03-03T10:00Z,5,6"]
    assert totals(read("readings", wide, surroundings=among(MILL, ROOF))) == {"mill": 5, "roof": 6}


def test_the_rows_of_a_meter_that_has_left_or_is_unknown_are_one_rejection_each():
    plants = among(MILL | {"left": date(2025, 3, 3)}, ROOF)
    table = read("readings", by_meter(_54140001=[1] * 72, DE99=[2] * 72), minutes=60, surroundings=plants)
    assert totals(table) == {"mill": 24}
    assert table.rejected.select("line", "member").rows() == [(26, "mill"), (74, "DE99")]
    assert "its 48 rows from 2025-03-04T00:00Z to 2025-03-05T23:00Z are left out" in table.rejected["reason"][0]


def test_a_meter_that_changes_hands_pays_each_member_for_its_own_days_and_never_both():
    seller, buyer = ROOF | {"left": date(2025, 3, 3)}, ROOF | {"member": "buyer", "joined": date(2025, 3, 4)}
    lines = by_meter(DE77=[1] * 24 + [2] * 24)
    assert totals(read("readings", lines, minutes=60, surroundings=among(seller, buyer))) == {"roof": 24, "buyer": 48}
    table = read("readings", lines, minutes=60, surroundings=among(ROOF, buyer))
    assert totals(table) == {"roof": 24}
    assert table.rejected["reason"][0].startswith("2 members have the meter_id 'DE77'")


def test_the_option_member_keeps_its_meter_and_never_takes_anothers():
    options = {"minutes": 60, "surroundings": among(MILL, ROOF), "member": "roof"}
    assert totals(read("readings", by_meter(_54140001=[1], DE77=[4]), **options)) == {"roof": 4}
    with pytest.raises(InputError, match="'54140001' is the meter of 'mill', and not of 'roof'"):
        read("readings", by_meter(_54140001=[1]), **options)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cooperative.toml").write_text('period_minutes = 60\n[tariff]\nrule = "feed_in"\nprice_per_mwh = 9\n')
    (tmp_path / "members.csv").write_text("member,capacity_kw,meter_id\nroof,10,DE77\n")
    (tmp_path / "meter.csv").write_text("\n".join(by_meter(DE77=[700, 702, 705])))
    return tmp_path


def imported(folder, options, **request):
    files, out, config = [folder / "meter.csv"], folder / "readings.csv", folder / "cooperative.toml"
    list(run_import(ImportRequest(kind="readings", files=files, out=out, config=config, options=options, **request)))
    return out.read_text().splitlines()[1:]


def test_an_import_matches_the_members_beside_its_settings_and_its_choices_can_be_used_again(folder):
    expected = ["roof,2025-03-03T01:00Z,2,actual", "roof,2025-03-03T02:00Z,3,actual"]
    with pytest.raises(InputError, match="--values register"):
        imported(folder, {}, save_choices="grid")
    with pytest.raises(InputError, match="no choices are saved as 'grid'"):
        imported(folder, {}, choices="grid")
    assert imported(folder, {"values": "register"}, save_choices="grid") == expected
    assert imported(folder, {}, choices="grid") == expected


def test_a_folder_matches_meters_and_warns_of_one_that_two_members_have(folder):
    (folder / "readings.csv").write_text("\n".join(by_meter(DE77=[1, 2])))
    (folder / "forecasts.csv").write_text("\n".join(lines_of([1], title="forecast_kwh", member="roof")))
    assert totals(load_folder(folder).readings) == {"roof": 3}
    (folder / "members.csv").write_text("member,capacity_kw,EAN\nroof,10,DE77\nbarn,5,de 77\n")
    assert "both have the meter_id" in load_folder(folder).members.warnings[0]


def test_check_knows_a_pilots_folder_before_and_after_its_founding(tmp_path):
    write_starter(tmp_path)
    report = check_any_folder(tmp_path, None)
    assert (report.count("error"), report.overview[1]) == (0, "members.csv: 4 members with 1,342 kW")
    state = StateFolder(tmp_path)
    state.state.mkdir()
    founded = Settings(currency="GBP")
    state.save(Record(partitions=1, kafka_port=1, speed=1, settings=founded, registers=registers_digest(tmp_path)))
    assert "error: cooperative.toml: currency cannot change" in "\n".join(
        check_any_folder(tmp_path, None).lines(most=9)
    )


def test_check_finds_a_pilots_bad_member(tmp_path):
    write_starter(tmp_path)
    (tmp_path / "members.csv").write_text("member,capacity_kw\nmill,much\n")
    assert "error: members.csv, line 2" in "\n".join(check_any_folder(tmp_path, None).lines(most=9))
