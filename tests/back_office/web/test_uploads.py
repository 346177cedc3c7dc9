"""Uploads with a preview, saved choices, and members' own files."""

from contextlib import closing

import pytest

from fairwatt.events.topics import OPERATIONS, READINGS
from fairwatt.runtime.delivery.sink import SinkFeeder
from fairwatt.settings.choices import ReadChoices
from fairwatt_app.operations.pilot.choices import ChoicesInLog
from fairwatt_services.back_office.books.ledger import Ledger
from tests.support.live import HOURS, Live
from tests.support.pages import Visitor, text_of
from tests.support.world import World

MEMBERS = "member,capacity_kw,meter_id,left\nmill,100,DE01,\nroof,50,DE02,\nbarn,5,DE03,2025-01-31\n"
REGISTER = "EAN,timestamp,Export (kWh)\n" + "".join(
    f"DE01,{hour},{total}\n" for hour, total in zip(HOURS, [7000, 7030, 7065, 7100, 7130], strict=False)
)
FORECAST = "period_start,forecast_kwh\n2025-02-02T10:00Z,4\n2025-02-01T10:00Z,4\n"


@pytest.fixture(scope="module")
def live(redis_url, tmp_path_factory):
    """In January's last day the mill was settled on 30 kWh an hour. Only one test changes that."""
    folder = tmp_path_factory.mktemp("uploads")
    with closing(World(redis_url, folder / "world")) as world:
        yield Live(world, folder / "cooperative", members=MEMBERS).settle_january()


def upload(visitor, content, kind="readings", **fields):
    shown = visitor.post("/upload", kind=kind, files={"file": ("<meter>.csv", content)}, **fields)
    return shown.url.params.get("draft"), text_of(shown)


def test_an_upload_is_previewed_and_sent_once_and_only_when_confirmed(live):
    operator, sent = Visitor(live.app, live.token("operator")), live.world.log.end(READINGS.name, 0)
    first, text = upload(operator, REGISTER)
    assert "choose values=register" in text
    assert "Send " not in text
    shown = operator.post("/upload/choices", draft=first, values="register")
    assert "mill: 130 kWh" in text_of(shown)
    assert "It revises 2 settled periods, by +10 kWh" in text_of(shown)
    assert "<meter>" not in shown.text
    assert "no longer waiting" in text_of(operator.post("/upload/send", draft=first))
    assert "no longer waiting" in text_of(Visitor(live.app, live.token("mill")).get("/upload", **shown.url.params))
    assert live.world.log.end(READINGS.name, 0) == sent

    assert "Accepted 4 Rejected 0" in text_of(operator.post("/upload/send", **shown.url.params, save_as="Grid"))
    assert "no longer waiting" in text_of(operator.post("/upload/send", **shown.url.params))
    live.go_to(live.now + 60)
    assert live.world.query("SELECT sum(micros) FROM postings WHERE member = 'mill'") == [((24 * 30 + 10) * 100_000,)]
    assert "Would be revised 0" in upload(operator, REGISTER, choices="Grid")[1]
    assert live.send("meter", "readings", REGISTER, choices="Grid")["accepted"] == 4


def test_saved_choices_are_shared_with_the_command_kept_from_members_and_rebuilt_from_the_log(live, tmp_path):
    operator, log = live.api("operator"), live.world.log
    assert operator.put("/choices/inverter", json={"sign": "negative", "column": ["AC"]}).status_code == 204
    ChoicesInLog(log, live.now).save("typed", ReadChoices(unit="kW"))
    live.world.send()
    assert ChoicesInLog(log, live.now).all()["inverter"] == ReadChoices(sign="negative", column=["AC"])
    assert operator.get("/choices").json()["typed"] == {"unit": "kW"}
    assert live.api("roof").get("/choices").json() == {}
    assert live.api("roof").delete("/choices/typed").status_code == 422
    assert live.api("meter").put("/choices/typed", json={}).status_code == 403
    assert operator.put("/choices/<b>", json={}).status_code == 422
    assert operator.delete("/choices/typed").status_code == 204
    assert "typed" not in operator.get("/choices").json()
    with Ledger(tmp_path / "rebuilt.duckdb") as rebuilt:
        SinkFeeder(rebuilt, OPERATIONS, log=log).consume(list(log.read("operations", 0, 0, log.end("operations", 0))))
        assert rebuilt.cursor().execute("FROM saved_choices").fetchall() == live.world.query("FROM saved_choices")


def test_a_member_uploads_its_own_forecasts_and_nobody_elses_rows(live):
    roof = Visitor(live.app, live.token("roof"))
    draft, text = upload(roof, FORECAST, "forecasts")
    assert "To send 1 " in text
    assert "the gate has closed" in text
    assert "Accepted 1 Rejected 1" in text_of(roof.post("/upload/send", draft=draft))
    for content in (REGISTER, REGISTER.replace("DE01", "mill")):
        draft, text = upload(roof, content)
        assert "may send data for 'roof' alone" in text
        assert "may send data for 'roof' alone" in text_of(roof.post("/upload/send", draft=draft))
    assert "may send only forecasts and readings" in upload(roof, FORECAST, "prices")[1]


def test_the_api_previews_prices_and_gives_a_departed_meter_one_line(live):
    def preview(kind, content):
        return live.api("meter").post(f"/previews/{kind}", content=content).json()

    rows = "".join(f"{meter},2025-02-01T0{hour}:00Z,2\n" for meter in ("DE02", "DE03") for hour in range(9))
    found = preview("readings", "meter,period_start,kWh\n" + rows)
    assert (found["rows"], found["rejected"], found["items"][0]["member"]) == (9, 1, "barn")
    assert [(total["name"], total["total"]) for total in found["totals"]] == [("roof", 18)]
    prices = preview("prices", f"period_start,day_ahead_per_mwh\n{HOURS[0]},40\n{HOURS[1]},60\n")
    assert [(total["name"], total["total"]) for total in prices["totals"]] == [("Day-ahead price", 50)]
    assert preview("readings", "member,period_start,kWh\n")["totals"] == []


def test_a_meter_cannot_be_given_to_a_second_member_until_the_first_has_left(live):
    operator = Visitor(live.app, live.token("operator"))
    assert "belongs to 'mill'" in text_of(operator.post("/members/add", member="x", capacity_kw="5", meter_id="de01"))
    assert "Metering point DE03" in text_of(operator.post("/members/add", member="x", capacity_kw="5", meter_id="DE03"))
