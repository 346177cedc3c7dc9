"""Units, layouts, and rows that are shorter or longer than a period."""

import pytest

from fairwatt.errors import InputError
from fairwatt.files.options import Surroundings
from fairwatt.rules.periods import format_instant
from tests.files.helpers import at, download, read, reasons, run_of, series

HEADER, PRICE = "member,period_start,energy_kwh", "day_ahead_per_mwh"
TEN = "2024-01-20T10:00"
HALF_HOURS = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1441, 30)]


def lines_of(rows, prefix="a,"):
    return [f"{prefix}{format_instant(start)},{value}" for start, value in rows]


@pytest.mark.parametrize(
    ("title", "value"),
    [("power_mw", 2), ("Power (kW)", 2000), ("Power [W]", 2e6), ("energy_mwh", 1), ("Energy [Wh]", 1e6), ("kWh", 1000)],
)
def test_two_megawatts_over_a_half_hour_are_1000_kwh(title, value):
    assert series(read("readings", [f"member,period_start,{title}", f"a,{TEN}Z,{value}"])) == [(at(TEN), 1000)]


def test_power_or_energy_is_asked_about():
    lines = ["member,period_start,value", f"a,{TEN}Z,2"]
    with pytest.raises(InputError, match=r"energy or power.*--unit"):
        read("readings", lines)
    assert series(read("readings", lines, unit="MW")) == [(at(TEN), 1000)]


def test_finer_energy_is_summed_and_finer_power_averaged():
    rows = lines_of(run_of(TEN, 10, [6, 12, 18, 0, 0, 6]))
    assert series(read("readings", [HEADER, *rows])) == run_of(TEN, 30, [36, 6])
    assert series(read("readings", ["member,period_start,power_kw", *rows])) == run_of(TEN, 30, [6, 1])


@pytest.mark.parametrize("absent", range(6))
@pytest.mark.parametrize("blank", [True, False])
def test_an_incomplete_period_is_missing_not_small(absent, blank):
    rows = [(t, "" if n == absent else 1) for t, n in run_of(TEN, 15, range(6)) if blank or n != absent]
    table = read("readings", [HEADER, *lines_of(rows)])
    assert series(table) == [row for n, row in enumerate(run_of(TEN, 30, [2, 2, 2])) if n != absent // 2]
    assert "only part of this 30-minute period" in table.rejected["reason"].item()


def test_members_may_meter_at_different_intervals():
    lines = [HEADER, *lines_of(run_of(TEN, 15, [1] * 8)), *lines_of(run_of(TEN, 30, [5] * 4), "b,")]
    assert read("readings", lines).rows["energy_kwh"].to_list() == [2, 5] * 4


def test_a_meter_may_change_its_interval_midway():
    rows = run_of(TEN, 30, [4] * 8) + run_of("2024-01-20T14:00", 15, [1] * 8)
    assert series(read("readings", [HEADER, *lines_of(rows)])) == run_of(TEN, 30, [4] * 8 + [2] * 4)


def test_a_stray_time_is_rejected_and_spoils_nothing():
    table = read("readings", [HEADER, *lines_of(run_of(TEN, 30, [1] * 6)), "a,2024-01-20T11:15Z,9"])
    assert series(table) == run_of(TEN, 30, [1] * 6)
    assert "do not line up" in reasons(table)[8]


def test_a_corrected_part_corrects_its_period():
    lines = [f"{HEADER},quality,received_at", f"a,{TEN}Z,1,,", "a,2024-01-20T10:15Z,2,estimated,"]
    table = read("readings", [*lines, "a,2024-01-20T10:15Z,5,actual,2024-01-25T00:00Z"])
    found = set(table.rows.select("energy_kwh", "estimated", "received_at").rows())
    assert found == {(3, True, None), (6, False, at("2024-01-25T00:00"))}


def test_hourly_energy_is_not_passed_off_as_half_hourly():
    with pytest.raises(InputError, match="60 minutes cannot be split into 30-minute periods"):
        read("readings", [HEADER, *lines_of(run_of(TEN, 60, [1] * 12))])


def test_a_few_scattered_readings_are_each_one_period():
    rows = run_of(TEN, 60, [1, 2, 3])
    assert series(read("readings", [HEADER, *lines_of(rows)])) == rows


def test_a_coarser_price_covers_each_of_its_periods():
    table = read("prices", [f"period_start,{PRICE}", *lines_of(run_of(TEN, 60, [10, 20, 30]), "")])
    assert series(table, PRICE) == run_of(TEN, 30, [10, 10, 20, 20, 30, 30])


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [(15, [10] * 4 + [20] * 4 + [1, 2, 3, 6]), (30, [10, 10, 20, 20, 1.5, 4.5]), (60, [10, 20, 3])],
)
def test_prices_that_turn_quarter_hourly_midway_price_every_period(minutes, expected):
    rows = run_of("2025-09-30T20:00", 60, [10, 20]) + run_of("2025-09-30T22:00", 15, [1, 2, 3, 6])
    table = read("prices", [f"period_start,{PRICE}", *lines_of(rows, "")], minutes=minutes)
    assert series(table, PRICE) == run_of("2025-09-30T20:00", minutes, expected)


@pytest.mark.parametrize("absent", range(1, 5))
def test_a_missing_price_is_not_covered_by_its_neighbour(absent):
    rows = [row for row in run_of(TEN, 30, range(6)) if row[1] != absent]
    assert series(read("prices", [f"period_start,{PRICE}", *lines_of(rows, "")]), PRICE) == rows


@pytest.mark.parametrize("cell", ["", "-", "n/e", "N/A", "NaN"])
def test_an_unknown_price_is_not_zero(cell):
    table = read("prices", [f"period_start,{PRICE},imbalance_price_per_mwh", f"{TEN}Z,{cell},70"])
    assert table.rows.select(PRICE, "up_per_mwh", "down_per_mwh").rows() == [(None, 70, 70)]
    assert table.rejected.is_empty()


@pytest.mark.parametrize(
    ("title", "value"), [("Price (p/kWh)", 8.5), ("Price £/kWh", 0.085), ("price_gbp_per_mwh", 85)]
)
def test_prices_are_turned_into_per_mwh(title, value):
    assert series(read("prices", [f"period_start,{title}", f"{TEN}Z,{value}"]), PRICE) == [(at(TEN), 85)]


def test_prices_that_may_be_per_kwh_are_asked_about():
    with pytest.raises(InputError, match="--unit kWh or --unit MWh"):
        read("prices", ["period_start,price", f"{TEN}Z,0.085"])


@pytest.mark.parametrize(
    "lines",
    [
        ["period_start,Price [EUR/MWh]", f"{TEN}Z,50"],
        ["period_start,Price [TRY/MWh]", f"{TEN}Z,50"],
        [f"period_start,{PRICE},currency", f"{TEN}Z,50,EUR"],
        [f"period_start,{PRICE}", f"{TEN}Z,€50"],
    ],
)
def test_another_currency_is_an_error(lines):
    with pytest.raises(InputError, match="the cooperative's currency is GBP"):
        read("prices", lines)


def test_a_column_a_member_is_joined_by_time():
    lines = ["period_start,HILL_kwh,007 (MWh),wind [kW],Total", f"{TEN}Z,1,,3,4", "2024-01-20T10:30Z,2,0.004,,6"]
    table = read("readings", lines, surroundings=Surroundings(frozenset({"Hill", "007", "wind"})))
    assert table.rows.select("member", "period_start", "energy_kwh").rows() == [
        ("Hill", at(TEN), 1),
        ("wind", at(TEN), 1.5),
        ("Hill", at(TEN) + 1800, 2),
        ("007", at(TEN) + 1800, 4),
    ]


def test_members_columns_without_a_unit_are_kwh_only_in_a_folder():
    lines = ["period_start,a,b", f"{TEN}Z,1,2", "2024-01-20T10:30Z,3,4"]
    assert read("readings", lines).rows["energy_kwh"].to_list() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="--unit"):
        download("readings", lines)


@pytest.mark.parametrize(
    "titles",
    [
        HALF_HOURS[:-1],
        HALF_HOURS[1:],
        [*HALF_HOURS[1:-1], "00:00"],
        [f"{start} - {end}" for start, end in zip(HALF_HOURS, [*HALF_HOURS[1:-1], "00:00"], strict=False)],
        [str(number) for number in range(1, 49)],
        [f"HH{number:02}" for number in range(1, 49)],
    ],
)
def test_a_row_a_day_has_a_column_a_period(titles):
    days = [f"a,2024-06-2{day}," + ",".join(str(48 * day + n) for n in range(48)) + ",999" for day in (1, 0)]
    table = read("readings", ["member,date," + ",".join(titles) + ",Total", *days])
    assert series(table) == run_of("2024-06-19T23:00", 30, range(96))


def test_numbered_columns_stretch_to_fifty_on_the_long_day():
    lines = ["member,date," + ",".join(map(str, range(1, 51))), "a,2024-10-26" + ",1" * 48, "a,2024-10-27" + ",2" * 50]
    table = read("readings", lines)
    assert series(table) == run_of("2024-10-25T23:00", 30, [1] * 48 + [2] * 50)
    assert table.rejected.is_empty()


def test_48_full_columns_on_the_short_day_are_in_standard_time():
    lines = ["meter,date," + ",".join(HALF_HOURS[:-1]), *(f"a,2024-10-0{day}" + ",1" * 48 for day in (6, 7))]
    table = download("readings", lines, unit="kWh", timezone="Australia/Melbourne")
    assert series(table) == run_of("2024-10-05T14:00", 30, [1] * 96)
    with pytest.raises(InputError, match=r"--timezone.*UTC\+10"):
        read("readings", lines, zone="Australia/Melbourne")


def test_consumption_is_not_taken_for_generation():
    lines = ["member,period_start,Consumption (kWh)", f"a,{TEN}Z,1", "a,2024-01-20T10:30Z,1"]
    with pytest.raises(InputError, match="consumption, not generation"):
        read("readings", lines)
    assert "consumption" in download("readings", lines).warnings[0]
    both = read("readings", ["member,period_start,Import kWh,Export kWh", f"a,{TEN}Z,1,7"])
    assert series(both) == [(at(TEN), 7)]
