"""The house forecast in a live cooperative."""

import json

import numpy as np
import pytest

from fairwatt.errors import DependencyError
from fairwatt.events.edge import WeatherFetched
from fairwatt.events.inputs import ForecastSent, ForecastsSent
from fairwatt.rules.inputs import Flag
from fairwatt_app.operations.pilot.export.folder import export
from fairwatt_services.back_office.books.register import last_decision
from fairwatt_services.forecaster.open_meteo import hourly_means
from tests.edge.unattended import FIXED_PRICE
from tests.support.live import HOURS
from tests.support.outside import instant, wind_speed
from tests.support.pages import Visitor, text_of

ON = FIXED_PRICE + "[forecaster]\nenabled = true\n"
PAID = f"""
SELECT period_start, member, forecast_wh, flags, micros FROM net_postings
WHERE period_start <= {instant(HOURS[-1])} ORDER BY ALL
"""


def house(period, kwh):
    columns = {"members": ["mill", "roof"], "levels": [0.5], "quantiles_kwh": [[kwh], [kwh]]}
    return ForecastsSent(period_start=period, house=True, **columns)


def test_a_members_own_forecast_wins_whichever_comes_first_and_is_set_against_the_houses(unattended, world, tmp_path):
    live = unattended(FIXED_PRICE)
    own = [
        ForecastSent(member="mill", period_start=hour, forecast_kwh=kwh)
        for hour, kwh in zip(HOURS, (31, 27, 999), strict=False)
    ]
    live.world.send(own[0], *(house(hour, kwh) for hour in HOURS[:3] for kwh in (5, 20)), *own[1:])
    live.send(
        "mill",
        "forecasts",
        {"period_start": HOURS[3], "members": ["mill"], "levels": [0.5], "quantiles_kwh": [[8]], "house": True},
    )
    live.world.restart()
    live.go_to("2025-01-30T12:00Z")
    live.world.send(house(HOURS[4], 9))
    live.send(
        "meter", "readings", [{"period_start": h, "members": ["mill", "roof"], "energy_kwh": [30, 10]} for h in HOURS]
    )
    live.go_to("2025-02-01T01:30Z")
    counted = live.world.query("SELECT forecast_wh // 1000, flags FROM postings ORDER BY member, period_start")
    assert counted[:5] == [(31, 0), (27, 0), (20, Flag.HOUSE_FORECAST), (8, 0), (0, Flag.NO_FORECAST)]
    assert counted[24:28] == [*[(20, Flag.HOUSE_FORECAST)] * 3, (0, Flag.NO_FORECAST)]
    assert live.world.query("SELECT count(*) FROM rejections") == [(1,)]
    page = Visitor(live.app, live.token("mill")).read("/member", month="2025-01")
    assert "Ahead Over 2 metered periods, your own forecasts had a mean error (CRPS) of 2.000 kWh" in page
    assert "would have had 10.000 kWh" in page and "forecast for you in 1 period" in page
    export(live.world.log, tmp_path / "exported")
    assert world().replay(tmp_path / "exported").query(PAID) == live.world.query(PAID)


def test_weather_is_recorded_as_it_was_issued_and_its_key_is_not(unattended, web):
    live = unattended(ON, connections={"weather_key": "paid-for"})
    live.run_to("2025-01-30T12:00Z")
    live.restart_edge()
    live.turn()
    assert [(q["latitude"], q["longitude"], q["apikey"]) for _, q in web.requests] == [
        ("54.5,54.6", "-3.1,-3.0", "paid-for")
    ] * 3
    issued = live.world.query(
        "SELECT issued_at, wind_speed_m_s FROM weather WHERE place = '54.5,-3.1' AND period_start = ? ORDER BY 1",
        at := instant("2025-02-01T06:00"),
    )
    assert [time for time, _ in issued] == [instant(f"2025-01-30T{hour}:00") for hour in ("01", "08", "12")]
    assert issued[0][1] == pytest.approx((wind_speed(at) + wind_speed(at + 3600)) / 2, abs=0.01)
    assert "paid-for" not in "".join(event.model_dump_json() for event in live.world.events(WeatherFetched))
    mill = {sent.period_start: sent.forecast_kwh[0] for sent in live.world.events(ForecastsSent)}
    assert np.corrcoef([wind_speed(at + 1800) for at in mill], list(mill.values()))[0, 1] > 0.9
    offers = dict(live.world.query("SELECT period_start, offer_wh / 1000 FROM offers"))
    assert offers[instant(HOURS[0])] == mill[instant(HOURS[0])] > 0
    assert "forecaster 2 members up to 2025-02-02, 2 of them with weather" in Visitor(
        live.app, live.token("operator")
    ).read("/")


def test_without_weather_members_are_forecast_from_their_past_until_it_comes(unattended, web):
    live = unattended(ON)
    web.is_down = lambda _: True
    live.run_to("2025-01-30T03:00Z")
    assert live.standing("forecaster")[0] is False
    assert {sent.source for sent in live.world.events(ForecastsSent)} == {"house forecast, from past output"}
    assert len(live.world.events(ForecastsSent)) == 48
    web.is_down = lambda _: False
    live.run_to("2025-01-30T04:00Z")
    assert (live.standing("forecaster")[0], live.world.events(ForecastsSent)[-1].source) == (
        True,
        "house forecast, from Open-Meteo",
    )


def test_a_rolling_gate_and_a_newcomer_are_never_left_without_a_forecast(unattended):
    live = unattended(ON + "[gate]\nminutes_before = 60\n")
    live.run_to("2025-01-30T10:00Z")
    operator = Visitor(live.app, live.token("operator"))
    operator.post(
        "/members/import", kind="members", files={"file": ("m.csv", "member,capacity_kw,technology\nbarn,9,PV\n")}
    )
    live.run_to("2025-02-02T06:00Z", step=3 * 3600)
    flags = (
        f"SELECT member, count(*), bool_and(flags & {Flag.HOUSE_FORECAST:d} > 0) FROM postings GROUP BY 1 ORDER BY 1"
    )
    assert live.world.query(flags) == [("barn", 28, True), ("mill", 52, True), ("roof", 52, True)]
    assert "there are no coordinates for 'barn'" in live.standing("forecaster")[1]
    site = {"based_on": last_decision(live.world.ledger.cursor(), "barn"), "technology": "solar", "latitude": "51.5"}
    assert "both latitude and longitude" in text_of(operator.post("/member/site?member=barn", **site))
    assert "Solar at 51.5, -0.1" in text_of(operator.post("/member/site?member=barn", **site, longitude="-0.1"))
    live.turn()
    assert "3 of them with weather" in live.standing("forecaster")[1]
    assert live.world.query("FROM rejections") == []


def test_a_recorded_reply_in_local_time_and_kilometres_an_hour_is_read(real_data):
    reply = (real_data / "replies/open-meteo-hourly-radiation.json").read_bytes()
    hourly = json.loads(reply)["hourly"]
    means = hourly_means(reply, 1, np.array([instant(hourly["time"][11], "Europe/Berlin")]))
    assert means["radiation_w_m2"].tolist() == [hourly["shortwave_radiation"][12]]
    assert means["wind_speed_10m_m_s"] == pytest.approx(np.mean(hourly["wind_speed_10m"][11:13]) / 3.6, abs=0.001)
    assert means["cloud_cover"] == pytest.approx(np.mean(hourly["cloud_cover"][11:13]) / 100)
    assert np.isnan(means["wind_speed_m_s"]).all()


def site_reply(directions):
    return {
        "hourly_units": {"wind_direction_100m": "°"},
        "hourly": {"time": [0, 3600, 7200], "wind_direction_100m": directions},
    }


def test_places_are_matched_by_order_a_null_is_unknown_and_a_direction_turns_the_short_way():
    reply = json.dumps([site_reply([350, 20, None]), site_reply([90, 110, 100])]).encode()
    np.testing.assert_equal(hourly_means(reply, 2, np.array([0, 3600]))["wind_direction_deg"], [5, np.nan, 100, 105])
    for wrong in (reply, b"{}", b"<html>", json.dumps(site_reply([None] * 3)).encode()):
        with pytest.raises(DependencyError, match="Open-Meteo"):
            hourly_means(wrong, 1, np.array([0]))
