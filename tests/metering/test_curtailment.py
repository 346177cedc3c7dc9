"""A live cooperative that stops its plants below a limit price of -5. Its first day is 31 January 2025."""

import html

import polars as pl
import pytest

from fairwatt.client import Client
from fairwatt.events.members import SettingsChanged
from fairwatt.events.storage import CurtailmentOrdered, DispatchIssued
from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import parse_instant
from fairwatt_app.operations.pilot.export.folder import export
from fairwatt_app.operations.stack.process import free_port
from fairwatt_app.replay.forecasting import inputs_of
from fairwatt_app.replay.loading import load_days
from fairwatt_services.back_office.server import serving_office
from tests.membership.folders import farms, stamp
from tests.operations.books import books_of
from tests.support.live import HOURS, STORAGE, Live
from tests.support.pages import Visitor

PLAIN = 'period_minutes = 60\n[storage]\nstrategy = "reactive"\n'
CURTAILING = "[curtailment]\nenabled = true\nlimit_per_mwh = -5\n"
MEMBERS = "member,capacity_kw,can_curtail\nmill,100,yes\nhill,100,Yes\nroof,50,\nbarn,50,no\n"
FORECAST_KWH = {"mill": 60, "hill": 30, "roof": 20, "barn": 10}
NOON = parse_instant(HOURS[12])


def price(live, hour, spot):
    live.send(
        "operator", "prices", {"period_start": hour, "day_ahead_per_mwh": spot, "up_per_mwh": 9, "down_per_mwh": -40}
    )


@pytest.fixture
def live(world, tmp_path):
    live = Live(world(partitions=3), tmp_path / "live", settings=PLAIN + CURTAILING, members=MEMBERS, storage=STORAGE)
    columns = {"members": list(FORECAST_KWH), "forecast_kwh": list(FORECAST_KWH.values())}
    live.send("operator", "forecasts", [{"period_start": hour, **columns} for hour in HOURS])
    live.go_to("2025-01-30T13:00Z")
    return live


def orders(live):
    return [(e.period_start, e.members, e.stop) for e in live.world.events(CurtailmentOrdered)]


def test_the_part_of_the_offer_that_can_stop_carries_the_limit(live):
    offer = live.api("operator").get("/offers").json()["items"][0]
    assert (offer["offer_kwh"], offer["limited_kwh"], offer["limit_per_mwh"]) == (120, 90, -5)
    file = pl.read_csv(live.api("operator").get("/offers/2025-01-31/csv").content)
    assert file.select("offer_mw", "limited_mw", "limit_per_mwh").unique().rows() == [(0.12, 0.09, -5)]
    assert live.api("operator").get("/offers/2025-01-31/xlsx").status_code == 200


def test_plants_hear_at_once_and_an_order_is_withdrawn_if_the_price_is_corrected_in_time(live):
    for hour, spot in ((11, -5), (12, -6), (12, -7), (13, -30), (13, 30)):
        price(live, HOURS[hour], spot)
    both = ["mill", "hill"]
    assert orders(live) == [(NOON, both, True), (NOON + 3600, both, True), (NOON + 3600, both, False)]
    port = free_port()
    with serving_office(live.office, port), Client(f"http://127.0.0.1:{port}", live.token("hill")) as client:
        heard = [
            (order.period_start, order.stop, order.day_ahead_per_mwh) for order in client.curtailment(follow=False)
        ]
    assert heard == [(NOON, True, -6), (NOON + 3600, True, -30), (NOON + 3600, False, 30)]
    mill, roof = (Visitor(live.app, live.token(member)).read("/member") for member in ("mill", "roof"))
    assert "Stop the plant from" in mill and "12:00 to 13:00." in mill and "Stop the plant" not in roof
    assert Visitor(live.app, live.token("operator")).read("/", day="2025-01-31").count("2 plants told to stop") == 1


def test_a_price_after_the_deadline_changes_neither_the_plants_nor_the_offer_and_raises_an_alert(live):
    price(live, HOURS[11], -50)
    live.go_to("2025-01-31T11:00:01Z")
    price(live, HOURS[11], 50)
    price(live, HOURS[12], -50)
    live.go_to("2025-01-31T15:00Z")
    assert [period for period, *_ in orders(live)] == [NOON - 3600]
    assert live.world.query("SELECT offer_wh FROM net_periods ORDER BY period_start") == [(30_000,), (120_000,)]
    in_vain, too_late = (text for (text,) in live.world.query("SELECT message FROM alerts ORDER BY period_start"))
    assert "has since been corrected" in in_vain and "came too late" in too_late


def test_a_stopped_period_is_estimated_dispatched_explained_and_exported_as_such(live, world, tmp_path):
    """The mill does not quite stop. Neither the hill nor the barn is metered."""
    for hour in HOURS:
        price(live, hour, -20 if hour == HOURS[12] else 20)
    live.go_to("2025-01-31T13:00Z")
    live.send("meter", "readings", {"period_start": HOURS[12], "members": ["mill", "roof"], "energy_kwh": [2, 25]})
    live.go_to("2025-02-01T02:00Z")
    paid = live.world.query(
        "SELECT member, forecast_wh, energy_wh, crps_wh, flags & ? > 0 FROM postings WHERE period_start = ? ORDER BY 1",
        int(Flag.CURTAILED),
        NOON,
    )
    assert paid == [
        ("barn", 10_000, 25_000, 15_000, False),
        ("battery", 0, 0, 0, False),
        ("hill", 0, 2000, 0, True),
        ("mill", 0, 2000, 0, True),
        ("roof", 20_000, 25_000, 5000, False),
    ]
    (dispatch,) = (event for event in live.world.events(DispatchIssued) if event.period_start == NOON)
    assert (dispatch.offer_wh, *dispatch.set_points[0].model_dump().values()) == (30_000, "battery", 0, 0, 0)
    for member in ("mill", "roof"):
        page = html.unescape(Visitor(live.app, live.token(member)).read("/payment", period=HOURS[12]))
        assert "equal to the books" in page and ("It was told to stop" in page) == (member == "mill")
    assert export(live.world.log, tmp_path / "out").differences == []
    end = parse_instant("2025-02-01T00:00Z")
    assert books_of(world().replay(tmp_path / "out").ledger, before=end) == books_of(live.world.ledger, before=end)


@pytest.mark.parametrize("restarts", [False, True])
def test_the_clock_learns_of_curtailment_that_is_turned_on_later(world, tmp_path, restarts):
    live = Live(world(), tmp_path / "live", settings=PLAIN, members=MEMBERS)
    settings = live.office.settings().model_dump(mode="json") | {"curtailment": {"enabled": True}}
    live.go_to("2025-01-30T01:00Z")
    live.world.send(SettingsChanged(settings=settings))
    live.go_to("2025-01-31T20:30Z")
    if restarts:
        live.restart_clock()
    live.go_to("2025-02-01T02:30Z")
    for hour in ("2025-01-31T23:00Z", "2025-02-01T03:00Z", "2025-02-01T04:00Z"):
        price(live, hour, -1)
    assert [period for period, *_ in orders(live)] == [parse_instant("2025-02-01T04:00Z")]


def test_what_is_metered_in_a_stopped_period_moves_no_other_period(world, tmp_path):
    """It would, if any history, weight, bid, storage plan or ranking learnt from it."""
    settings = (
        "history = {lag_days = 1}\nmembership = {min_days = 1}\ngate = {minutes_before = 60}\n"
        'bidding = {strategy = "quantile", warm_up_days = 1, retrain_days = 1, use_last_error = true}\n'
        'curtailment = {enabled = true, plants = "all", limit_per_mwh = 15}\nfiles = {already_curtailed = true}\n'
    )
    data, books = farms(4), []
    data.more["storage"] = ["member,capacity_kwh,charge_kw,discharge_kw", "battery,200,100,100"]
    is_stopped = data.prices[:, 0] < 15
    for kwh in (0, 90):
        data.energy[is_stopped] = kwh
        made = world().replay(data.write(tmp_path / str(kwh), settings))
        running = "SEMI JOIN (FROM net_periods WHERE day_ahead_per_mwh >= 15) USING (period_start)"
        tables = (f"net_postings {running}", "offers", "rankings")
        books.append([made.query(f"SELECT COLUMNS(lambda c: c <> 'log_offset') FROM {t} ORDER BY ALL") for t in tables])
        assert made.query("SELECT max(abs(accuracy_micros)) FROM postings WHERE flags >= 64") == [(0,)]
    assert 10 < is_stopped.sum() < 40 and all(books[0]) and books[0] == books[1]
    folder, _ = load_days(tmp_path / "90", None, None, None)
    assert len(inputs_of(folder, None).readings) == 4 * (~is_stopped).sum()


def test_a_plant_that_stops_keeps_its_weight_and_takes_no_part_in_the_wager(world, tmp_path):
    data = farms(3, dict.fromkeys("abc", 100))
    data.energy[:], data.prices[:, 0] = [40, 20, 20], [20 if hour % 24 < 6 else -20 for hour in range(72)]
    folder = data.write(tmp_path, "[curtailment]\nenabled = true")
    (folder / "members.csv").write_text("member,capacity_kw,can_curtail\na,100,yes\nb,100,no\nc,100,no\n")
    query = "SELECT weight_wh, crps_wh, accuracy_micros FROM postings WHERE period_start = ? ORDER BY member"
    a, b, c = world().replay(folder).query(query, parse_instant(stamp(60)))
    assert a == (40_000, 0, 0)
    assert b[2] == -c[2] == pytest.approx(10 * (c[1] - b[1]) / 2, abs=1)


def test_a_file_says_who_can_curtail_in_plain_words(fairwatt, tmp_path):
    folder = farms(1).write(tmp_path, "[curtailment]\nenabled = true")
    assert "no plant will stop" in fairwatt("check", folder).output
    (folder / "members.csv").write_text("member,capacity_kw,can_curtail\na,100,yes\nb,250,sometimes\n")
    assert "line 3: can_curtail: 'sometimes' must be yes or no" in " ".join(fairwatt("check", folder).output.split())
