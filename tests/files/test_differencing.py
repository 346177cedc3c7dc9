"""Files of register values."""

import random
from itertools import accumulate

import pytest

from fairwatt.errors import InputError
from fairwatt.rules.periods import format_instant
from tests.files.helpers import at, download, read, reasons
from tests.files.meter_files import MIDNIGHT, SOLAR_DAY, energies, judged, lines_of, sunshine


def differences(values, **options):
    """Each hour's energy from values on the hour, or None for a gap."""
    table = judged(values, time="timestamp", choices={"values": "register"}, **options)
    found = dict(table.rows.select("period_start", "energy_kwh").rows())
    return [found.get(at(MIDNIGHT) + 3600 * hour) for hour in range(len(values) - 1)]


@pytest.mark.parametrize("capacity_kw", [None, 10])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([100.1, 100.3, 100.3, 101], [0.2, 0, 0.7]),
        ([0, 0, 2, 5], [0, 2, 3]),
        ([500, 502, None, 507, 508], [2, None, None, 1]),
        ([500, 502, None, 502, 503], [2, 0, 0, 1]),
        ([500, 502, 0, 0, 0, 510, 511], [2, None, None, None, None, 1]),
        ([0, 0, 500, 502, 503, 0, 0], [None, None, 2, 1, None, None]),
        ([500, 502, 501.9, 503, 504], [2, None, None, 1]),
        ([500, 502, 50, 51, 508, 510], [2, None, None, None, 2]),
        ([99_995, 99_998, 1, 3], [3, 3, 2]),
        ([99_995, 99_998, 0, 3, 4], [3, 2, 3, 1]),
        ([7300, 7302, 1, 4, 6], [2, None, 3, 2]),
        ([7300, 7302, 7303, 0, 0, 2], [2, 1, None, 0, 2]),
        ([7300, 7302, 7304, 41_000, 41_003], [2, 2, None, 3]),
        ([7300, 7302, 7304, 99_999, 7308, 7309], [2, 2, None, None, 1]),
    ],
    ids=[
        *("plain", "from zero", "gap", "gap at rest", "drop", "drops at the ends", "jitter", "dip", "rollover"),
        *("rollover to zero", "new meter", "new meter at zero", "used meter", "spike"),
    ],
)
def test_a_register_gives_what_it_counted_and_gaps_stay_gaps(values, expected, capacity_kw):
    assert differences(values, capacity_kw=capacity_kw) == expected


def test_a_daily_counter_starts_again_whether_or_not_the_wind_blows_at_midnight():
    chance = random.Random(3)
    for true in ([round(chance.uniform(1, 9), 1) for _ in range(72)], SOLAR_DAY * 3):
        totals = [round(total, 1) for day in range(3) for total in accumulate(true[24 * day : 24 * day + 24])]
        assert differences([0, *totals]) == true


def test_a_daily_counter_that_drops_to_zero_at_noon_is_not_paid_twice():
    totals = [0, *accumulate(SOLAR_DAY), *accumulate(SOLAR_DAY)]
    totals[12] = 0
    assert differences(totals) == [*SOLAR_DAY[:11], None, None, *SOLAR_DAY[13:], *SOLAR_DAY]


def test_values_at_irregular_times_are_interpolated_and_a_logger_of_changes_has_quiet_nights():
    """The plant makes 6 kW from 08:00 to 16:00 on two days."""
    chance, rows = random.Random(4), []
    for day in (0, 1):
        seconds = [*accumulate((chance.randint(20, 400) for _ in range(130)), initial=30)]
        for second in [*(second for second in seconds if second < 28_800), *range(27_000, 28_801, 360)]:
            stamp = format_instant(at(MIDNIGHT) + 86_400 * day + 28_800 + second)
            rows.append(f"sensor.roof_energy,{2000 + 48 * day + second / 600:.5f},{stamp[:16]}:{second % 60:02}.120Z")
    lines = ["entity_id,state,last_changed", *rows, "sensor.roof_energy,unavailable,2025-03-03T12:01:07.000Z"]
    with pytest.raises(InputError, match="--values register"):
        download("readings", lines, member="m", unit="kWh")
    table = read("readings", lines, member="m", unit="kWh", values="register")
    assert energies(table) == pytest.approx([3] * 15 + [0] * 32 + [3] * 16, abs=0.002)
    assert table.rejected.is_empty()


def test_the_differences_of_any_register_add_up_to_what_it_counted():
    chance = random.Random(5)
    for _ in range(10):
        true = sunshine(chance, 3)
        totals = accumulate(true, initial=chance.choice([12, 8000, 99_950]))
        assert differences([round(total % 100_000, 3) for total in totals]) == true


def test_day_and_night_registers_are_differenced_before_they_are_added():
    lines = lines_of(["800,50", "803,50", "803,52"], title="Export day (kWh),Export night (kWh)", time="timestamp")
    table = read("readings", lines, minutes=60, values="register", columns=("Export day", "Export night"))
    assert energies(table) == [3, 2]


def test_of_two_values_for_one_time_the_later_stands():
    lines = lines_of([10, 12, 15], time="timestamp")
    table = read("readings", [*lines, lines[1], "m,2025-03-03T01:00Z,13"], minutes=60, values="register")
    assert (energies(table), reasons(table)) == ([3, 2], {3: "line 6 gives another value for the same time"})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (lines_of(SOLAR_DAY * 2), "which no register does"),
        (lines_of([5, 6, 7], title="power_kw"), "cannot be power"),
        (lines_of([5, 6, 7], minutes=180, time="timestamp"), "no 60-minute period has a value"),
    ],
)
def test_what_cannot_be_differenced_says_why(lines, message):
    with pytest.raises(InputError, match=message):
        read("readings", lines, minutes=60, values="register")


def test_a_few_values_at_odd_times_name_the_choice_that_reads_them():
    rows = (f"m,{total},2025-03-03T{time}Z" for total, time in ((70, "09:59:03"), (71, "10:07:13"), (72, "10:16:43")))
    lines = ["member,Yield (kWh),timestamp", *rows]
    with pytest.raises(InputError, match=r"no row of the file fits the periods; .*--values register"):
        read("readings", lines, minutes=15)
    assert len(read("readings", lines, minutes=15, values="register").rows) == 1
