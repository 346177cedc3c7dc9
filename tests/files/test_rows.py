"""Repeats, conflicts and single bad rows."""

from datetime import date

import pytest

from fairwatt.errors import InputError
from tests.files.helpers import at, read, reasons, series

HEADER, TEN = "member,period_start,energy_kwh", "2024-01-20T10:00"
STORAGE = "member,capacity_kwh,charge_kw,discharge_kw"


def test_the_same_reading_sent_twice_counts_once():
    table = read("readings", [HEADER, f"a,{TEN}Z,5", "a,2024-01-20T11:00+01:00,5.0"])
    assert series(table) == [(at(TEN), 5)]
    assert table.rejected.is_empty()


def test_of_two_values_the_later_line_wins_and_the_earlier_is_listed():
    table = read("readings", [HEADER, f"a,{TEN}Z,5", f"b,{TEN}Z,1", f"a,{TEN}Z,6"])
    assert table.rows.select("member", "energy_kwh").rows() == [("b", 1), ("a", 6)]
    assert table.rejected.drop("reason").rows() == [("readings.csv", 2, "a", at(TEN))]
    assert reasons(table)[2].startswith("line 4 ")


def test_a_provisional_zero_and_the_real_reading_are_both_kept():
    lines = [f"{HEADER},quality,received_at", f"a,{TEN}Z,0,Estimated,", f"a,{TEN}Z,9,actual,2024-01-25 09:00"]
    found = read("readings", lines).rows.select("energy_kwh", "estimated", "received_at").rows()
    assert found == [(0, True, None), (9, False, at("2024-01-25T09:00"))]


def test_a_blank_reading_is_missing_not_zero():
    table = read("readings", [HEADER, f"a,{TEN}Z,", f"b,{TEN}Z,0"])
    assert table.rows["member"].to_list() == ["b"]
    assert table.rejected.is_empty()


def test_a_member_whose_readings_begin_later_is_joined_by_time():
    table = read("readings", [HEADER, "b,2024-01-27T10:00Z,3", f"a,{TEN}Z,1", "a,2024-01-27T10:00Z,2"])
    assert table.rows.select("member", "period_start").rows()[:2] == [("a", at(TEN)), ("b", at(TEN) + 7 * 86400)]


def test_an_owners_production_and_its_battery_do_not_replace_each_other():
    table = read("readings", [f"{HEADER},stored_kwh", f"a,{TEN}Z,5,", f"a,{TEN}Z,-2,40"])
    assert table.rows.select("member", "energy_kwh", "stored_kwh").rows() == [("a", 5, None), ("a", -2, 40)]


@pytest.mark.parametrize("cell", ["NaN", "inf", "-Infinity", "1e999", "#DIV/0!", "about 5", "1.2.3"])
def test_what_is_no_finite_number_never_reaches_a_forecast(cell):
    table = read("forecasts", ["member,period_start,forecast_kwh,q50_kwh", f"a,{TEN}Z,1,{cell}", f"b,{TEN}Z,1,2"])
    assert table.rows["member"].to_list() == ["b"]
    assert cell in reasons(table)[2]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (f",{TEN}Z,1,,", "a member's id"),
        (f"{'x' * 65},{TEN}Z,1,,", "a member's id"),
        (f"a\x1b[0m,{TEN}Z,1,,", "a member's id"),
        (f"a,{TEN}Z,1,dubious,", "neither actual nor estimated"),
        (f"a,{TEN}Z,1,,tomorrow", "received_at: 'tomorrow'"),
    ],
)
def test_a_bad_row_is_rejected_with_its_reason(row, reason):
    table = read("readings", [f"{HEADER},quality,received_at", row, f"b,{TEN}Z,1,,"])
    assert reason in reasons(table)[2]
    assert table.rows["member"].to_list() == ["b"]


def test_quantiles_are_named_by_percent_in_ascending_order_and_left_as_sent():
    table = read("forecasts", ["member,period_start,Q50 (MWh),q2.5_kwh,q40_kwh", f"a,{TEN}Z,0.003,,4"])
    assert table.rows.columns[3:] == ["forecast_kwh", "issued_at", "q2.5_kwh", "q40_kwh", "q50_kwh"]
    assert table.rows.row(0)[3:] == (None, None, None, 4, 3)


def test_quantiles_named_by_fractions_are_not_taken_for_percentages():
    with pytest.raises(InputError, match="percentage"):
        read("forecasts", ["member,period_start,q0.1_kwh,q0.9_kwh", f"a,{TEN}Z,1,2"])


def test_quantile_columns_are_not_taken_for_members():
    with pytest.raises(InputError, match="whose forecasts"):
        read("forecasts", ["period_start,q10_kwh,q50_kwh,q90_kwh", f"{TEN}Z,1,2,3"])


def test_two_prices_for_one_period_name_the_column_to_choose_by():
    lines = ["period_start,Exchange,day_ahead_per_mwh", f"{TEN}Z,EPEX,50", f"{TEN}Z,N2EX,51"]
    with pytest.raises(InputError, match=r"lines 2 and 3.*'Exchange'.*--column"):
        read("prices", lines)
    assert series(read("prices", lines, columns=("n2ex",)), "day_ahead_per_mwh") == [(at(TEN), 51)]


def test_prices_may_be_completed_by_another_row_or_corrected_later():
    lines = ["period_start,day_ahead_per_mwh,up_per_mwh,received_at", f"{TEN}Z,50,,", f"{TEN}Z,,60,"]
    table = read("prices", [*lines, f"{TEN}Z,,65,2024-02-01T00:00Z"])
    assert table.rows.select("day_ahead_per_mwh", "up_per_mwh").rows() == [(50, 60), (None, 65)]


def test_readings_of_two_zones_do_not_replace_each_other():
    with pytest.raises(InputError, match="choose by the column 'Area'"):
        read("readings", [f"{HEADER},Area", f"a,{TEN}Z,5,DK1", f"a,{TEN}Z,6,DK2"])


def test_members_get_their_defaults():
    lines = ["Member,Capacity (MW),Joined,IBAN", "007,1.5,31/01/2024,de89 3704", "b,0,,", "b,0,,", "Total,1.5,,"]
    rows = read("members", lines).rows
    assert rows[:, :9].rows() == [
        (2, "007", 1500, "all", None, date(2024, 1, 31), None, "DE893704", None),
        (3, "b", 0, "all", None, None, None, None, None),
    ]
    assert set(rows[:, 9:].rows()) == {(None,) * (rows.width - 9)}


def test_storage_gets_its_defaults():
    table = read("storage", [f"{STORAGE},charge_efficiency", "a,100,25,50,95%"])
    assert table.rows.rows() == [(2, "a", 100, 25, 50, 0, 50, 0.95, 1, 0, 0)]


@pytest.mark.parametrize(
    ("kind", "lines", "message"),
    [
        ("members", ["member,capacity_kw", "a,-1"], "line 2: capacity_kw"),
        ("members", ["member,capacity_kw", "a,"], "line 2: capacity_kw"),
        ("members", ["member,capacity_kw", "a,big", "b,NaN"], "line 2.*'big'.*\n.*line 3"),
        ("members", ["member,capacity_kw", "a,1", "a,2"], "line 3: 'a' is also on line 2"),
        ("members", ["member,capacity", "a,1"], "title it capacity_kw"),
        ("members", ["member,group", "a,wind"], "no column capacity_kw"),
        ("members", ["member,capacity_kw,group", "a,1,wind", "b,1,Wind"], "look like one"),
        ("members", ["member,capacity_kw,joined", "a,1,01/02/2024"], "day or the month first"),
        ("members", ["member,capacity_kw,joined,left", "a,1,2024-02-01,2024-01-01"], "left is before joined"),
        ("storage", [f"{STORAGE},charge_efficiency", "a,100,1,1,95"], "charge_efficiency must"),
        ("storage", [f"{STORAGE},initial_kwh", "a,100,1,1,101"], "initial_kwh must"),
    ],
)
def test_a_bad_member_or_device_stops_the_file(kind, lines, message):
    with pytest.raises(InputError, match=message):
        read(kind, lines)
