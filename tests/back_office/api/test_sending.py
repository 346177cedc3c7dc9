import pytest

from fairwatt.errors import DependencyError
from fairwatt.events.closed import DistributionsClosed
from tests.support.live import HOURS

NOON = HOURS[12]


def forecast(kwh, period=NOON, **more):
    return {"period_start": period, "forecast_kwh": kwh, **more}


def statuses(outcome):
    return {item["line"]: item["reason"] or item["status"] for item in outcome["items"]}


def counted_kwh(live, member="mill"):
    live.go_to("2025-01-31T15:00Z")
    return live.api(member).get("/scores", params={"from": NOON}).json()["items"][0]["forecast_kwh"]


def test_a_members_row_need_not_name_the_member(live):
    assert live.send("mill", "forecasts", forecast(12.5))["accepted"] == 1
    assert counted_kwh(live) == 12.5


def test_each_item_of_a_list_has_its_own_fate(live):
    items = [
        forecast(1),
        forecast(101, HOURS[1]),
        forecast("1", HOURS[2]),
        forecast(1, "2025-01-31 12:00"),
        forecast(1, "2025-01-31T12:10Z"),
        forecast(1, "2025-02-05T12:00Z"),
        {"period_start": NOON, "forcast_kwh": 1},
        {"period_start": HOURS[3], "levels": [0.1, 0.9], "quantiles_kwh": [1]},
        [],
    ]
    outcome = live.send("mill", "forecasts", items)
    words = ["accepted", "above the 100", "valid number", "no zone", "not the start", "pending", "forcast", "as long"]
    for line, word in enumerate([*words, "JSON object"], 1):
        assert word in statuses(outcome)[line]
    assert (outcome["accepted"], outcome["rejected"], outcome["pending"]) == (1, 7, 1)


def test_an_item_for_a_day_not_yet_fixed_is_answered_when_it_is(live):
    outcome = live.send("mill", "forecasts", forecast(1, "2025-02-01T12:00Z"))
    assert outcome["pending"] == 1
    live.go_to("2025-01-31T00:00Z")
    assert live.api("mill").get(f"/submissions/{outcome['id']}").json()["accepted"] == 1


def test_the_last_row_counts_whatever_the_forms_of_the_rows(live):
    quantiles = {"period_start": NOON, "levels": [0.25, 0.75], "quantiles_kwh": [10, 30]}
    live.send("mill", "forecasts", [forecast(5), quantiles, forecast(7)])
    assert counted_kwh(live) == 7


def test_rows_of_many_members_keep_their_own_distributions(live):
    rows = [
        {"member": "roof", "period_start": NOON, "samples_kwh": [1, 2, 6]},
        {"member": "mill", "period_start": NOON, "normal_kwh": [40, 5]},
    ]
    assert live.send("operator", "forecasts", rows)["accepted"] == 2
    assert (counted_kwh(live, "roof"), counted_kwh(live, "mill")) == (3, 40)
    assert {event.form for event in live.world.events(DistributionsClosed)} == {"samples", "normal"}


def test_not_a_number_is_rejected(live):
    outcome = live.send("mill", "forecasts", f'{{"period_start": "{NOON}", "forecast_kwh": NaN}}')
    assert "finite" in statuses(outcome)[1]


def test_a_files_items_are_known_by_their_lines(live):
    file = f"member;period_start;energy_kwh\nmill;{NOON};1,5\nroof;{NOON};x\nbarn;{NOON};2,0\n"
    outcome = live.send("meter", "readings", file, name="noon.csv")
    assert outcome["name"] == "noon.csv"
    assert statuses(outcome)[2] == "accepted"
    assert "'x'" in statuses(outcome)[3]
    assert "'barn' is not a member" in statuses(outcome)[4]


def test_a_members_file_need_not_name_the_member(live):
    live.send("mill", "forecasts", f"period_start,forecast_kwh\n{NOON},8\n")
    assert counted_kwh(live) == 8


def test_prices_offers_and_members_are_taken(live):
    assert live.send("meter", "prices", {"period_start": NOON, "day_ahead_per_mwh": -5})["accepted"] == 1
    assert live.send("operator", "offers", f"period_start,offer_kwh\n{NOON},20\n")["accepted"] == 1
    outcome = live.send("operator", "members", {"changes": [{"member": "barn", "capacity_kw": 5}, {"member": "shed"}]})
    assert statuses(outcome)[1] == "accepted"
    assert "capacity_kw" in statuses(outcome)[2]


def test_a_forecast_in_the_gates_own_second_is_on_time(live):
    live.go_to("2025-01-30T11:00Z")
    assert live.send("mill", "forecasts", forecast(9))["accepted"] == 1
    assert counted_kwh(live) == 9


def test_a_forecast_is_late_even_if_its_gate_passed_while_the_clock_was_down(live):
    live.now += 11 * 3600 + 1
    assert (
        statuses(live.send("mill", "forecasts", forecast(9)))[1] == "it is late: the gate closed at 2025-01-30T11:00Z"
    )
    assert live.world.query("SELECT member FROM rejections") == [("mill",)]
    assert counted_kwh(live) == 0


def test_the_answer_without_waiting_gives_what_is_known_and_where_to_ask(live):
    response = live.api("mill").post("/forecasts", json=[forecast(1), forecast("x")])
    assert (response.json()["pending"], response.json()["rejected"]) == (1, 1)
    later = live.api("mill").get(f"http://127.0.0.1{response.headers['location']}", params={"skip": 1}).json()
    assert statuses(later) == {1: "accepted"}


def test_nothing_is_acknowledged_unless_the_log_has_it(live, monkeypatch):
    def refuse(_):
        raise DependencyError("Kafka is not available")

    api = live.api("mill")
    monkeypatch.setattr(live.world.log, "send", refuse)
    response = api.post("/forecasts", json=forecast(1))
    assert (response.status_code, response.headers["retry-after"]) == (503, "5")


def test_the_record_says_who_sent_what(live):
    live.send("mill", "forecasts", [forecast(1), forecast(2, HOURS[0])], name="morning run")
    ((by, *what),) = live.world.query('SELECT "by", kind, name, items FROM submissions')
    assert by.startswith("mill (")
    assert what == ["forecasts", "morning run", 2]


def test_a_body_that_cannot_be_understood_is_refused_whole(live):
    bodies = {
        b"": "empty",
        b"[]": "list of 1",
        b'{"a": ': "not JSON",
        b"[" * 5000: "not JSON",
        b"\x00\xff\x01": "forecasts.csv",
        b"a,b\n1,2\n": "forecasts.csv",
        b'{"members": ["mill"], "period_start": "2025-01-31T12:00Z", "forecast_kwh": [1, 2]}': "2 entries",
    }
    for body, word in bodies.items():
        response = live.api("mill").post("/forecasts", content=body)
        assert (response.status_code, word in response.json()["detail"]) == (422, True), response.text
    assert not live.world.query("FROM submissions")


def test_a_form_is_not_mistaken_for_its_file(live):
    response = live.api("mill").post("/forecasts", files={"file": f"period_start,forecast_kwh\n{NOON},1\n"})
    assert (response.status_code, "--data-binary" in response.json()["detail"]) == (415, True)


@pytest.mark.parametrize("query", [{"wait": 31}, {"wiat": 1}, {"timezone": "Mars/Olympus"}, {"unit": "cubits"}])
def test_a_bad_option_is_named(live, query):
    response = live.api("mill").post("/forecasts", params=query, content="period_start,forecast\n2025-01-31 12:00,1\n")
    assert response.status_code == 422
    assert any(text in response.json()["detail"] for text in map(str, *query.items()))


def test_many_rows_travel_in_few_records(make_live):
    ids = [f"m{number}" for number in range(6000)]
    live = make_live(members="member,capacity_kw\n" + "".join(f"{member},10\n" for member in ids))
    rows = [{"member": member, "period_start": hour, "energy_kwh": 1} for member in ids for hour in HOURS[:2]]
    before = sum(live.world.log.end("readings", partition) for partition in (0, 1))
    assert live.send("meter", "readings", rows)["accepted"] == 12_000
    assert sum(live.world.log.end("readings", partition) for partition in (0, 1)) - before <= 4
