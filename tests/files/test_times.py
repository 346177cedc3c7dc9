import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from fairwatt.errors import InputError
from tests.files.helpers import at, download, read, reasons, run_of, series

HEADER = "member,period_start,energy_kwh"


def local(instant, zone="Europe/London"):
    return datetime.fromtimestamp(instant, UTC).astimezone(ZoneInfo(zone)).strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize(
    "text",
    [
        "2024-06-20T12:30Z",
        "2024-06-20 12:30:00.000+00:00",
        "2024-06-20T18:00+0530",
        "2024-06-20 08:30-04:00",
        "2024-06-20 12:30 UTC",
        "2024-06-20 14:30 (CEST)",
        "20240620T123000Z",
        "1718886600",
        "1718886600000",
        "2024-06-20 13:30",
        "2024/06/20 13:30:00",
        "20/06/2024 13:30",
        "6/20/24 1:30 PM",
        "20.06.2024 13:30",
        "20.6.2024 13.30",
        "20-06-2024 13.30.00",
        "20-Jun-24 13:30",
        "20. Juni 2024 13:30",
        '"Thursday, June 20th, 2024 1:30 pm"',
        "202406201330",
        "45463.5625",
        "20.06.2024 13:30 - 20.06.2024 14:00",
        "2024-06-20 13:30-14:00",
        "2024-06-20T12:30Z/2024-06-20T13:00Z",
        "2024-06-20 13:30 - 13:59",
    ],
)
def test_common_spellings_name_the_same_period(text):
    assert series(read("readings", [HEADER, f"a,{text},1"])) == [(at("2024-06-20T12:30"), 1)]


@pytest.mark.parametrize(
    "text", ["2024-02-30T00:00Z", "2024-06-20T25:00Z", "0024-06-20T10:00Z", "2024-06-20 10:00 XYZ", ""]
)
def test_an_impossible_time_rejects_its_row(text):
    table = read("readings", [HEADER, "a,2024-06-20T10:00Z,1", f"a,{text},2"])
    assert "is not a date and time" in reasons(table)[3]
    assert len(table.rows) == 1


def test_day_or_month_first_is_asked_about():
    lines = [HEADER, "a,01/02/2024 10:00,1"]
    with pytest.raises(InputError, match=r"'01/02/2024'.*--date-order"):
        read("readings", lines)
    assert series(read("readings", lines, date_order="month-first")) == [(at("2024-01-02T10:00"), 1)]


def test_one_telling_date_settles_the_order_of_all():
    table = read("readings", [HEADER, "a,01/02/2024 10:00,1", "a,13/02/2024 10:00,2"])
    assert series(table)[0] == (at("2024-02-01T10:00"), 1)


def test_both_orders_in_one_file_stop_it():
    with pytest.raises(InputError, match="'13/02/2024' has the day first but '02/14/2024' the month"):
        read("readings", [HEADER, "a,13/02/2024 10:00,1", "a,02/14/2024 10:00,2"])


def test_the_autumn_clock_change_in_london_has_fifty_numbered_periods():
    lines = ["member,Settlement Date,Settlement Period,energy_kwh", *(f"a,27/10/2024,{n},{n}" for n in range(1, 51))]
    rows = series(read("readings", lines))
    assert rows == run_of("2024-10-26T23:00", 30, range(1, 51))
    assert rows[4] == (at("2024-10-27T01:00"), 5)


def test_the_spring_clock_change_has_no_period_47():
    table = read("readings", ["member,date,period,kWh", *(f"a,2024-03-31,{n},{n}" for n in range(1, 48))])
    assert series(table) == run_of("2024-03-31T00:00", 30, range(1, 47))
    assert reasons(table) == {48: "2024-03-31 has periods 1 to 46, not '47'"}


def test_numbered_half_hours_are_summed_for_an_hourly_cooperative():
    lines = ["member,date,period,kWh", *(f"a,2024-01-20,{n},1" for n in range(1, 49))]
    assert series(read("readings", lines, minutes=60)) == run_of("2024-01-20T00:00", 60, [2] * 24)


@pytest.mark.parametrize("hours", [range(24), range(1, 25)])
def test_hours_count_from_zero_or_from_one(hours):
    lines = ["member,date,hour,kWh", *(f"a,2024-01-20,{hour},{n}" for n, hour in enumerate(hours))]
    assert series(read("readings", lines, minutes=60)) == run_of("2024-01-20T00:00", 60, range(24))


@pytest.mark.parametrize("first", ["2024-10-26T22:00", "2024-03-30T23:00"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted by text", "each row twice", "file twice"])
@pytest.mark.parametrize("title", ["period_start", "period_end"])
def test_local_stamps_cross_both_clock_changes(first, order, title):
    expected = run_of(first, 30, range(12))
    shift = 1800 if title == "period_end" else 0
    rows = [f"{member},{local(start + shift)},{value}" for start, value in expected for member in "ab"]
    rows = {
        "oldest first": rows,
        "newest first": rows[::-1],
        "sorted by text": sorted(rows, key=lambda row: row[:18]),
        "each row twice": [row for row in rows for _ in "12"],
        "file twice": rows * 2,
    }[order]
    table = read("readings", [f"member,{title},energy_kwh", *rows])
    assert series(table) == [row for row in expected for _ in "ab"]
    assert table.rejected.is_empty()


def test_an_end_may_be_stamped_by_the_clock_of_its_period():
    ends = ["00:30", "01:00", "01:30", "02:00", "01:30", "02:00", "02:30"]
    lines = ["member,period_end,kWh", *(f"a,2024-10-27 {end},{n}" for n, end in enumerate(ends))]
    assert series(read("readings", lines)) == run_of("2024-10-26T23:00", 30, range(7))


def test_the_repeated_hour_of_a_shuffled_file_is_rejected_not_guessed():
    rows = [f"a,{local(start)},{value}" for start, value in run_of("2024-10-26T12:00", 30, range(48))]
    random.Random(1).shuffle(rows)
    table = read("readings", [HEADER, *rows])
    assert len(table.rows) == 44
    assert ["comes twice" in reason for reason in reasons(table).values()] == [True] * 4


def test_a_gap_in_the_repeated_hour_moves_no_other_reading():
    expected = [row for row in run_of("2024-10-26T23:00", 30, range(8)) if row[1] != 3]
    assert series(read("readings", [HEADER, *(f"a,{local(t)},{value}" for t, value in expected)])) == expected


def test_a_value_in_the_skipped_hour_shows_that_the_zone_is_wrong():
    with pytest.raises(InputError, match=r"line 3.*clocks skip.*--timezone"):
        read("readings", [HEADER, "a,2024-03-31 00:30,1", "a,2024-03-31 01:00,1"])


@pytest.mark.parametrize(
    "lines",
    [
        ["member,Time (UTC),kWh", "a,2024-06-20 10:00,1"],
        ["member,Time (CET),kWh", "a,2024-06-20 12:00,1"],
        ["member,Time (UTC+1),kWh", "a,2024-06-20 11:00,1"],
        ["member,Time (Europe/Helsinki),kWh", "a,2024-06-20 13:00,1"],
        ["All times are UTC", "member,Time,kWh", "a,2024-06-20 10:00,1"],
        ["member,Time,Time zone,kWh", "a,2024-06-20 10:00,UTC,1"],
    ],
)
def test_a_zone_in_the_file_comes_before_the_cooperatives(lines):
    assert series(read("readings", lines)) == [(at("2024-06-20T10:00"), 1)]


def test_an_import_asks_for_the_zone_of_local_times():
    lines = [HEADER, "a,2024-06-20 10:00,1", "a,2024-06-20 10:30,2"]
    with pytest.raises(InputError, match="--timezone"):
        download("readings", lines)
    assert series(download("readings", lines, timezone="UTC+10")) == run_of("2024-06-20T00:00", 30, [1, 2])


def test_stamps_that_look_like_ends_are_asked_about():
    lines = ["member,timestamp,kWh", *(f"a,{local(t)},{n}" for t, n in run_of("2024-01-20T00:30", 30, range(48)))]
    with pytest.raises(InputError, match="--stamp end or --stamp start"):
        read("readings", lines)
    assert series(read("readings", lines, stamp="end")) == run_of("2024-01-20T00:00", 30, range(48))


def test_a_whole_utc_day_is_not_taken_for_a_local_day_of_ends():
    lines = ["member,timestamp,kWh", *(f"a,2024-01-20T{hour:02}:00Z,{hour}" for hour in range(24))]
    assert series(read("readings", lines, zone="Europe/Berlin", minutes=60)) == run_of(
        "2024-01-20T00:00", 60, range(24)
    )


def test_24_00_can_only_be_an_end():
    lines = ["member,date,time,kWh", "a,20.01.2024,23:30,1", "a,20.01.2024,24:00,2"]
    assert series(read("readings", lines)) == run_of("2024-01-20T23:00", 30, [1, 2])


def test_periods_count_from_local_midnight():
    table = read("readings", [HEADER, "a,2024-01-20 10:00,1", "a,2024-01-20 10:30,2"], zone="Asia/Kolkata", minutes=60)
    assert series(table) == [(at("2024-01-20T04:30"), 3)]
