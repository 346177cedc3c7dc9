"""`fairwatt forecast`, and the house forecast in a replay."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import fairwatt as api
from fairwatt.errors import InputError
from fairwatt.files.weather import read_weather
from fairwatt.settings import Settings
from tests.forecaster.plants import FIRST, START, skill, wind_farms, write_folder
from tests.support.outside import DAY, HOUR, instant

PERIOD = pl.col("period_start")
SECONDS = PERIOD.str.to_datetime("%Y-%m-%dT%H:%MZ").dt.epoch("s")


def day(number):
    return FIRST + timedelta(number)


@pytest.fixture
def forecast(fairwatt, tmp_path):
    def run(folder, first, last=None):
        result = fairwatt("forecast", folder, "--from", first, "--to", last or first, "--out", tmp_path / "out.csv")
        assert result.code == 0, result.output
        run.output = result.output
        return pl.read_csv(tmp_path / "out.csv", infer_schema_length=None).with_columns(SECONDS)

    return run


@pytest.fixture
def folder(tmp_path):
    return lambda rows, **files: write_folder(tmp_path / "folder", rows, **files)


def test_readings_teach_a_calibrated_forecast_that_beats_physics_which_beats_the_past(forecast, folder):
    rows = wind_farms(3, 88)
    past = rows.filter(PERIOD < START + 60 * DAY).select("member", "period_start", "energy_kwh")
    inputs = [{"readings": past}, {"readings": past.clear()}, {"readings": past, "weather": rows.clear()}]
    learnt, physics, from_past = (skill(forecast(folder(rows, **each), day(61), day(87)), rows) for each in inputs)
    assert 1.5 * learnt[0] < physics[0] < from_past[0]
    assert 0.75 < learnt[1] < 0.85
    assert "come from past output alone" in forecast.output


def test_a_newcomer_borrows_from_its_neighbours(forecast, folder):
    rows = wind_farms(4, 45)
    is_new, readings = pl.col("member") == "farm3", rows.filter(PERIOD < START + 30 * DAY).drop(r"^wind.*$")
    alone, among = (
        skill(forecast(folder(rows, readings=known), day(31), day(44)).filter(is_new), rows)[0]
        for known in (readings.clear(), readings.filter(~is_new))
    )
    assert among < 0.75 * alone


@pytest.mark.parametrize("technology", ["wind", "solar", ""])
@pytest.mark.parametrize(("gate", "hours_before"), [("", 13), ("[gate]\nminutes_before = 60\n", 1)])
def test_nothing_that_came_after_a_days_gate_changes_its_forecast(forecast, folder, technology, gate, hours_before):
    """One farm has no weather. What came by the gate does count, to the second."""
    rows, known_by = wind_farms(3, 10), START + 8 * DAY - hours_before * HOUR
    members = "member,capacity_kw,technology\n" + "".join(f"farm{n},100,{technology}\n" for n in range(3))
    weather = rows.filter(pl.col("member") != "farm2").drop("energy_kwh")
    weather = weather.with_columns(radiation_w_m2=40 * pl.col("wind_speed_m_s"), issued_at=PERIOD - 3 * DAY)
    readings = rows.select("member", "period_start", "energy_kwh", received_at=pl.lit(None, pl.Int64))
    known = readings.filter(known_by >= PERIOD + 2 * HOUR)

    def run(more_readings, more_weather):
        files = {"readings": pl.concat([known, *more_readings]), "weather": pl.concat([weather, *more_weather])}
        settings = f"period_minutes = 60\n[files.options.readings]\nany_hours = true\n{gate}"
        return forecast(folder(rows, members=members, settings=settings, **files), day(7), day(8))

    def at(time):
        values = pl.col("wind_speed_m_s", "radiation_w_m2") / 2
        corrected = known.with_columns(pl.col("energy_kwh") / 2, received_at=pl.lit(time, pl.Int64))
        return [corrected], [weather.with_columns(values, issued_at=pl.lit(time, pl.Int64))]

    plain, (corrections, reissued) = run([], []), at(known_by + 1)
    assert run([readings.filter(known_by < PERIOD + 2 * HOUR), *corrections], reissued).equals(plain)
    for in_time in (run(at(known_by)[0], []), run([], at(known_by)[1])):
        assert in_time.head(72).equals(plain.head(72)) and not in_time.equals(plain)


def test_a_new_solar_site_has_the_output_that_pvlibs_own_chain_gives(forecast, folder):
    import pandas
    from pvlib import location, modelchain, pvsystem

    place, hours = location.Location(52, 13), START + 100 * DAY + HOUR * np.arange(24)
    sky = place.get_clearsky(pandas.to_datetime(hours + 1800, unit="s", utc=True), model="simplified_solis")
    members, expected = "member,capacity_kw,technology,latitude,longitude,tilt,azimuth\n", {}
    for name, azimuth in {"east": 90, "south": 180, "west": 270}.items():
        members += f"{name},100,solar,52,13,35,{azimuth}\n"
        panels = {"module_parameters": {"pdc0": 100, "gamma_pdc": -0.004}, "inverter_parameters": {"pdc0": 100}}
        system = pvsystem.PVSystem(
            surface_tilt=35,
            surface_azimuth=azimuth,
            temperature_model_parameters={"a": -3.5, "b": -0.07, "deltaT": 3},
            **panels,
        )
        expected[name] = (
            modelchain.ModelChain.with_pvwatts(system, place).run_model(sky).results.ac.fillna(0).to_numpy()
        )
    weather = pl.DataFrame({"period_start": hours, "radiation_w_m2": sky["ghi"].to_numpy().round()})
    made = forecast(folder(wind_farms(1, 1), members=members, weather=weather, readings=weather.clear()), day(100))
    for name, output in expected.items():
        ours = made.filter(member=name)["forecast_kwh"].to_numpy()
        assert np.corrcoef(ours, output)[0, 1] > 0.99 and ours.sum() == pytest.approx(output.sum(), rel=0.15)
    assert made.filter(PERIOD % DAY < HOUR)["q99_kwh"].sum() == 0


@pytest.mark.parametrize(
    ("zone", "minutes", "change", "count"),
    [
        ("Europe/Berlin", 15, "2024-03-31", 92),
        ("Australia/Sydney", 30, "2024-04-07", 50),
        ("Australia/Lord_Howe", 60, "2024-04-07", 25),
    ],
)
def test_hourly_weather_serves_any_periods_across_a_change_of_the_clocks(
    forecast, folder, zone, minutes, change, count
):
    rows, members = wind_farms(1, 40), "member,capacity_kw,left\nfarm0,3.7,\nbattery,0,\ngone,5,2024-03-02\n"
    settings = f'timezone = "{zone}"\nperiod_minutes = {minutes}\n'
    made = forecast(folder(rows, members=members, settings=settings, readings=rows.clear()), change)
    values = made.drop("member", "period_start", "forecast_kwh").to_numpy()
    assert made["period_start"].to_list() == [instant(change, zone) + 60 * minutes * n for n in range(count)]
    assert (np.diff(values) >= 0).all() and values.min() >= 0 and values.max() <= 3.7 * minutes / 60
    hourly = forecast(folder(rows, members=members, readings=rows.clear()), day(29), day(38))
    expected = np.interp(made["period_start"] + 30 * minutes, hourly["period_start"] + 1800, hourly["forecast_kwh"])
    assert made["forecast_kwh"].to_numpy() * 60 / minutes == pytest.approx(expected, abs=0.02 * 3.7)


def test_a_replay_forecasts_for_whoever_sends_none_and_verify_trains_nothing(fairwatt, folder, tmp_path, monkeypatch):
    path, out = folder(wind_farms(2, 5)), tmp_path / "out"
    assert "No problems" in fairwatt("check", path).output
    (path / "forecasts.csv").write_text("member,period_start,forecast_kwh\nfarm0,2024-03-03T12:00Z,77\n")
    result = api.replay(path, out=out)
    own = result.payments.filter(pl.col("flags").is_null())
    assert (own["forecast_kwh"].to_list(), result.payments["flags"].to_list().count("house_forecast")) == ([77], 239)
    assert fairwatt("audit", path, "--member", "farm1", "--out", tmp_path / "audit").code == 0
    monkeypatch.setattr("fairwatt_services.forecaster.model.forecaster.Forecaster.forecast", None)
    assert fairwatt("verify", path, "--out", out).code == 0
    with (path / "cooperative.toml").open("a") as settings:
        settings.write("[forecaster]\nenabled = false\n")
    assert api.replay(path).payments["flags"].to_list().count("no_forecast") == 239


def weather_of(*lines):
    return read_weather("\n".join(lines).encode(), name="weather.csv", settings=Settings(timezone="Europe/Berlin"))


def test_weather_is_read_however_it_was_saved_and_a_bad_row_alone_is_left_out():
    head = "Member;Period start;Wind speed (m/s);Cloud cover;Gusts"
    table = weather_of(head, "a;21.06.2024 12:00;7,5;0,25;9", "a;21.06.2024 13:00;999;;9", "a;21.06.2024 14:00;x;1;9")
    assert table.rows.rows() == [("a", instant("2024-06-21T10:00"), None, 7.5, 0.25)]
    assert (
        "not used: 'Gusts'" in table.warnings[0] and "line 3: wind_speed_m_s must be from 0 to 100" in table.warnings[1]
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["period_start,wind_speed_km_h", "2024-06-21T10:00Z,30"], "no column of weather"),
        (
            ["period_start,cloud_cover", *(f"2024-06-21T1{n}:00Z,{20 * n}" for n in range(5))],
            "line 3: cloud_cover must",
        ),
        (["period_start,wind_speed_m_s", "2024-06-21T10:00Z,30 km/h"], "no row of the file can be used"),
        (["period_end,cloud_cover", "2024-06-21T10:00Z,1"], "give their starts"),
    ],
)
def test_weather_in_another_unit_or_timing_stops_the_file(lines, words):
    with pytest.raises(InputError, match=words):
        weather_of(*lines)


def test_a_detail_of_a_site_that_cannot_be_used_is_left_out_with_a_warning(forecast, folder):
    members = "member,capacity_kw,technology,latitude,longitude,azimuth\nfarm0,100,hydro,154,9,-90\n"
    forecast(folder(wind_farms(1, 2), members=members), day(1))
    for words in (
        "wind or solar",
        "latitude must be from -90 to 90",
        "with south as 180",
        "both latitude and longitude",
    ):
        assert words in forecast.output


@pytest.mark.slow
def test_real_wind_is_forecast_within_the_target(forecast, real_data):
    path = real_data / "wind-weather"
    outcomes = pl.read_csv(path / "readings.csv", infer_schema_length=None).with_columns(SECONDS)
    made = forecast(path, "2013-01-01", "2013-09-30")
    loss, covered = skill(made, outcomes.join(pl.read_csv(path / "members.csv"), on="member"), pl.col("capacity_kw"))
    assert loss <= 0.0380 and 0.75 <= covered <= 0.85
