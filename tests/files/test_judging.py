"""What a file's numbers show, whatever its titles say."""

import random
from itertools import accumulate

import pytest

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions, load_folder, read_table
from fairwatt.files.folder import folder_plants, folder_settings
from fairwatt.files.options import Surroundings
from fairwatt.files.values.doubts import DoubtError
from fairwatt_app.replay.checking.folder import check_folder
from tests.files.helpers import download, read, run_of, series
from tests.files.meter_files import SOLAR_DAY, among, energies, judged, lines_of, sunshine, wind

HOUSEHOLD = [0.2] * 6 + [0.5, 0.7] + [0.3] * 9 + [0.8, 1.3, 1.1, 0.9, 0.6, 0.4, 0.2]
DAILY_COUNTER = list(accumulate(SOLAR_DAY))


def test_a_running_total_stops_an_import_and_the_named_option_takes_its_differences():
    lines = lines_of(range(5100, 5124, 3), title="Export (kWh)", time="period_end")
    with pytest.raises(DoubtError, match=r"5,100 to 5,121 kWh.*running total.*give --values register"):
        download("readings", lines)
    assert series(download("readings", lines, values="register")) == run_of("2025-03-03T00:00", 60, [3] * 7)
    assert energies(download("readings", lines, values="interval")) == list(range(5100, 5124, 3))


def test_a_register_beside_consumption_is_never_taken_as_energy():
    rows = [f"2025-03-03T0{hour}:00Z;{410 + hour},5;1,0" for hour in range(4)]
    with pytest.raises(DoubtError, match=r"'Zaehlerstand \(kWh\)' is a running total"):
        download("readings", ["Zeit;Zaehlerstand (kWh);Verbrauch (kWh)", *rows], member="m", stamp="start")


def test_of_a_register_and_the_energy_of_each_period_the_one_that_is_asked_for_is_taken():
    lines = [
        "member,period_end,Cumulative yield (kWh),Yield (kWh)",
        "m,2025-03-03T10:00Z,50,2",
        "m,2025-03-03T10:30Z,53,4",
    ]
    assert energies(read("readings", lines)) == [2, 4]
    assert energies(read("readings", lines, values="register")) == [3]


@pytest.mark.parametrize(
    ("values", "capacity_kw"),
    [
        (DAILY_COUNTER * 2, 40),
        (DAILY_COUNTER * 2, None),
        (DAILY_COUNTER, None),
        ([v if 7 <= n % 24 <= 18 else None for n, v in enumerate(DAILY_COUNTER * 3)], 100),
        ([v if n % 24 <= 19 else 0 for n, v in enumerate(DAILY_COUNTER * 3)], 100),
        (list(accumulate(SOLAR_DAY * 3)), None),
        ([0, 4, 9, 13, 18, 21], 10),
        ([9000, 9002, 9003, 0, 0, 9009, 9011, 9014, 9015], None),
        ([99_990, 99_993, 99_995, 99_998, 1, 4, 6, 9], None),
    ],
    ids=["daily", "no capacity", "one day", "no nights", "dark is 0", "from zero", "first fit", "drop", "rollover"],
)
def test_each_kind_of_running_total_stops_the_file(values, capacity_kw):
    with pytest.raises(DoubtError, match="running total"):
        judged(values, capacity_kw=capacity_kw)


def test_the_order_of_the_rows_and_the_other_members_hide_no_register():
    header, *rows = lines_of(list(accumulate(SOLAR_DAY * 2, initial=800))) + lines_of(SOLAR_DAY * 2, member="n")[1:]
    random.Random(1).shuffle(rows)
    with pytest.raises(DoubtError, match="the readings of 'm' climb"):
        read("readings", [header, *rows], minutes=60)


def test_registers_of_any_real_series_are_noticed():
    chance = random.Random(2)
    for _ in range(15):
        days = chance.randint(2, 6)
        true = chance.choice([sunshine(chance, days), [0.1 + v for v in wind(chance, 24 * days, full_kwh=5)]])
        lifetime = accumulate(true, initial=chance.choice([0, 700, 250_000]))
        daily = (total for day in range(days) for total in accumulate(true[24 * day : 24 * day + 24]))
        for totals in (lifetime, daily):
            with pytest.raises(DoubtError, match="running total"):
                judged([round(total, 3) for total in totals], capacity_kw=chance.choice([6, None]))


def true_series(chance, per_hour, full_kwh):
    def ramp(count):
        return sorted(round(chance.uniform(0, full_kwh), 3) for _ in range(count))

    day, morning = 24 * per_hour, chance.randint(3, 8 * per_hour)
    yield ramp(morning)
    yield [round(full_kwh * n / morning, 3) for n in range(morning)]
    yield (ramp(morning) + [None] * (day - morning)) * 3
    yield [full_kwh] * 3 * day
    yield [round(full_kwh * chance.uniform(0.99, 1), 3) for _ in range(chance.choice([4, 5, 2 * day]))]
    yield [0] * chance.randrange(day) + ramp(morning) + [full_kwh] * 3 * day
    yield [0] * chance.randint(1, 2 * day)
    yield wind(chance, chance.choice([2, 3, 6, 12, day, 4 * day]), full_kwh=full_kwh)
    yield sunshine(chance, 3, per_hour=per_hour, peak_kwh=full_kwh, cloud=chance.choice([0, 0.5]))
    yield sunshine(chance, 1, per_hour=per_hour, peak_kwh=full_kwh, cloud=0)[: 12 * per_hour]


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("knows_capacity", [True, False])
def test_true_interval_data_is_never_taken_for_a_register(minutes, knows_capacity):
    """Each file has hundreds of series, any one of which would stop it."""
    chance, lines, plants = random.Random(minutes), [], []
    for capacity_kw in (chance.choice([4, 60, 2000]) for _ in range(25)):
        for values in true_series(chance, 60 // minutes, capacity_kw * minutes / 60):
            plants.append({"member": f"m{len(plants)}", "capacity_kw": capacity_kw if knows_capacity else None})
            header, *rows = lines_of(values, minutes=minutes, member=plants[-1]["member"])
            lines += rows
    table = read("readings", [header, *lines], minutes=minutes, surroundings=among(*plants))
    assert (len(table.rows), table.warnings) == (len(lines), ())


def test_storage_that_charges_is_neither_a_register_nor_a_turned_sign():
    flows = [-9, -8, -6, -5, -3, -2, -1, -0.5]
    battery = among({"member": "m", "capacity_kw": 0, "has_storage": True})
    assert read("readings", lines_of(flows), minutes=60, surroundings=battery).warnings == ()
    with_charge = lines_of([f"{flow},{10 + n}" for n, flow in enumerate(flows)], title="energy_kwh,stored_kwh")
    assert energies(download("readings", with_charge)) == flows


def test_production_that_is_signed_negative_stops_and_can_be_turned():
    lines = lines_of([0, -2.5, -3, -0.5], title="Production (kWh)")
    with pytest.raises(DoubtError, match="no reading is above zero; give --sign negative"):
        download("readings", lines)
    assert str(energies(download("readings", lines, sign="negative"))) == "[0.0, 2.5, 3.0, 0.5]"
    assert energies(download("readings", lines, sign="positive")) == [0, -2.5, -3, -0.5]


def test_a_turbine_at_rest_may_draw_a_little():
    assert judged([-2, -3, -2, -2.5] * 6, capacity_kw=500).warnings == ()


@pytest.mark.parametrize(("slip", "scale"), [(1000, 0.001), (0.001, 1000)])
def test_a_thousandfold_slip_stops_and_the_named_scale_mends_it(slip, scale):
    slipped = [value * slip for value in SOLAR_DAY]
    with pytest.raises(DoubtError, match=f"--scale {scale} if"):
        judged(slipped, capacity_kw=8)
    assert energies(judged(slipped, capacity_kw=8, choices={"scale": scale})) == SOLAR_DAY
    assert energies(judged(slipped, capacity_kw=8, choices={"scale": 1})) == slipped


def test_one_value_above_the_capacity_is_left_to_be_rejected_alone():
    table = judged([1, 2, 3, 4, 5000], capacity_kw=8)
    assert (len(table.rows), table.warnings) == (5, ())


def test_sunshine_at_midnight_stops_a_solar_member_and_only_where_the_zone_is_known():
    shifted = (SOLAR_DAY[12:] + SOLAR_DAY[:12]) * 2
    with pytest.raises(DoubtError, match=r"sunshine at midnight in Europe/London.*--any-hours"):
        judged(shifted, group="Solar roofs")
    assert judged(shifted, group="solar", choices={"any_hours": True}).warnings == ()
    assert judged(shifted, group="solar", zone="Pacific/Auckland").warnings == ()
    assert "sunshine at midnight in UTC" in judged(shifted, group="solar", zone="UTC").warnings[0]
    assert download("readings", lines_of(shifted, title="PV (kWh)")).warnings == ()
    with pytest.raises(DoubtError, match="sunshine at midnight"):
        judged(shifted * 4)


def test_a_households_consumption_shows_under_any_title():
    with pytest.raises(DoubtError, match="as consumption does"):
        judged(HOUSEHOLD * 8, capacity_kw=5)
    assert "as consumption does" in judged(HOUSEHOLD * 8, choices={"importing": True}).warnings[0]


def test_a_few_missing_rows_of_power_stay_gaps():
    values = [4] * 10 + [None, 4, None, 4]
    table = download("readings", lines_of(values, title="Export (kW)", minutes=30, time="period_end"))
    assert (energies(table), table.rows["estimated"].any()) == ([2] * 12, False)


def test_a_folder_with_a_daily_counter_stops_until_its_settings_say_what_the_values_are(tmp_path):
    settings = 'period_minutes = 60\n[tariff]\nrule = "feed_in"\nprice_per_mwh = 100\n'
    (tmp_path / "cooperative.toml").write_text(settings)
    (tmp_path / "members.csv").write_text("member,capacity_kw\nm,30\n")
    (tmp_path / "forecasts.csv").write_text("\n".join(lines_of(SOLAR_DAY * 2, title="forecast_kwh")))
    (tmp_path / "readings.csv").write_text("\n".join(lines_of(DAILY_COUNTER * 2, title="Daily yield (kWh)")))
    advice = 'under [files.options.readings] in the settings, put values = "register"'
    with pytest.raises(InputError, match="running total") as stopped:
        load_folder(tmp_path)
    assert advice in str(stopped.value)
    assert any(line.startswith("error") and advice in line for line in check_folder(tmp_path, None).lines(most=5))
    (tmp_path / "cooperative.toml").write_text(settings + '[files.options.readings]\nvalues = "register"\n')
    assert series(load_folder(tmp_path).readings) == run_of("2025-03-03T00:00", 60, SOLAR_DAY * 2)[1:]


def test_long_rows_are_counted_before_they_are_spread():
    rows = [f"m,{2001 + n}-01-01T00:00Z,{2001 + n}-02-01T00:00Z,1" for n in range(100)]
    with pytest.raises(InputError, match="100 rows stand for 148,800 periods, and at most 20,000"):
        read("readings", ["member,start,end,power_kw", *rows], max_rows=1_000_000)
    rows = [f"m{n},2001-01-01T00:00Z,2001-02-01T00:00Z,1" for n in range(1000)]
    with pytest.raises(InputError, match="1,488,000 rows of one period, and at most 1,000,000"):
        read("readings", ["member,start,end,power_kw", *rows], max_rows=1_000_000)
    daily = lines_of(range(1000, 2000), minutes=23 * 60, time="period_end")
    with pytest.raises(InputError, match="45,954 periods, and at most 20,000"):
        read("readings", daily, max_rows=1_000_000, values="register")


def test_a_large_upload_stops_at_its_first_errors():
    with pytest.raises(InputError, match=r"over 8 rows cannot be read\. The first is line 2: energy_kwh: 'x'"):
        read("readings", lines_of(["x"] * 40), minutes=60, max_unreadable=8)
    assert len(read("readings", lines_of(["x"] * 8 + [1] * 32), minutes=60, max_unreadable=8).rows) == 32


@pytest.mark.parametrize("name", ["wind-weather", "solar-weather", "heftcom-2024"])
def test_real_output_raises_no_doubt(real_data, name):
    settings = folder_settings(real_data / name)
    options = ReadOptions(surroundings=Surroundings(plants=folder_plants(real_data / name, settings)))
    table = read_table("readings", real_data / name / "readings.csv", name=name, settings=settings, options=options)
    assert (len(table.rows) > 4000, table.warnings) == (True, ())
