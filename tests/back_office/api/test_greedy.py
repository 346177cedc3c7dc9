"""What one member's token can cost the process that also writes the ledger."""

import json
import tracemalloc
from contextlib import closing

import pytest

from fairwatt.rules.periods import parse_instant
from tests.support.live import HOURS, Live
from tests.support.world import World

ONE = {"period_start": HOURS[0]}
COLUMNS = {**ONE, "members": ["mill"]}


def listed(entry, count):
    return b"[%s]" % b",".join([entry] * count)


def with_list(fields, name, entry, count):
    return json.dumps({**fields, name: "LIST"}).encode().replace(b'"LIST"', listed(entry, count))


GREEDY = {
    "a million bad points": (lambda: with_list(COLUMNS, "forecast_kwh", b'""', 999_000), "forecast_kwh.0: Input"),
    "ten million": (lambda: with_list(COLUMNS, "forecast_kwh", b'""', 10_000_000), "at most 1,000,000 values"),
    "bad members": (lambda: with_list(ONE, "members", b"0", 999_000), "members.0: Input"),
    "bad line numbers": (lambda: with_list(COLUMNS, "lines", b'""', 999_000), "lines.0: Input"),
    "bad samples": (lambda: with_list(COLUMNS, "samples_kwh", listed(b'""', 999), 1000), "samples_kwh.0.0: Input"),
    "empty lists": (lambda: with_list(COLUMNS, "beta", b"[]", 900_000), "in 300,000 lists and fields"),
    "unknown fields": (lambda: json.dumps(dict.fromkeys(range(250_000), 0)).encode(), "more than 50 fields"),
    "too many rows": (lambda: listed(b"{}", 100_000), "a list of 1 to 20,000"),
    "only bad rows": (lambda: listed(b"{}", 20_000), "over 1,000 items cannot be read"),
}


@pytest.fixture(scope="module")
def mill(redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("greedy")
    with closing(World(redis_url, folder / "world")) as world:
        yield Live(world, folder / "cooperative").api("mill")


@pytest.mark.parametrize("name", GREEDY)
def test_a_greedy_request_is_refused_before_it_is_expanded(mill, name):
    make_body, words = GREEDY[name]
    body = make_body()
    tracemalloc.start()
    response = mill.post("/forecasts", content=body)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (response.status_code, words in response.json()["detail"]) == (422, True), response.text
    assert peak_bytes < 100_000_000


def test_a_member_that_has_used_its_bytes_waits_and_holds_up_nobody_else(make_live):
    live = make_live(serving={"member_bytes_per_day": 10_000})
    forecast = {"period_start": HOURS[0], "samples_kwh": [10.5] * 700}
    responses = [live.api("mill").post("/forecasts", json=forecast) for _ in range(3)]
    assert [response.status_code for response in responses] == [202, 202, 429]
    assert len(live.world.query("FROM submissions")) == 2
    for other in ("roof", "operator"):
        assert live.send(other, "forecasts", {**forecast, "member": "roof"})["accepted"] == 1
    live.now += int(responses[-1].headers["retry-after"]) + 60  # The same request is a few bytes longer by then.
    assert live.api("mill").post("/forecasts", json=forecast).status_code == 202


def readings(kwh, hours=HOURS):
    return [{"period_start": hour, "energy_kwh": kwh} for hour in hours]


def test_only_changes_to_settled_readings_count_against_the_quota_of_corrections(make_live):
    live = make_live(serving={"member_correction_days": 1})

    def send(body):
        outcome = live.send("mill", "readings", body)
        live.go_to(live.now + 1)
        return outcome["accepted"], outcome["rejected"]

    live.go_to("2025-02-01T01:30Z")
    assert send(readings(30)) == send(readings(30)) == send(readings(31)) == (24, 0)
    refused = live.api("mill").post("/readings", json=readings(32))
    assert (refused.status_code, "ask the operator" in refused.json()["detail"]) == (429, True)
    assert send(readings(32, [*HOURS, "2025-02-01T01:00Z"])) == (1, 24)
    live.go_to(live.now + 3600)
    assert send(readings(33)) == (3, 21)
    paid = "SELECT energy_wh, count(*) FROM net_postings WHERE member = 'mill' AND period_start <= ? GROUP BY 1"
    assert sorted(live.world.query(paid, parse_instant(HOURS[-1]))) == [(31_000, 21), (33_000, 3)]


def test_sending_a_forecast_again_takes_no_more_room_in_redis(make_live):
    live, sizes = make_live(), []
    for turn in range(4):
        live.send("mill", "forecasts", [{"period_start": hour, "samples_kwh": [turn] * 1000} for hour in HOURS])
        sizes.append(sum(map(len, live.world.redis.hvals(f"{live.world.prefix}:state:forecast-intake:0"))))
    assert sizes[-1] < 1.02 * sizes[0]
    live.go_to("2025-01-30T12:00Z")
    assert live.world.query('SELECT DISTINCT "values"[1] FROM distributions') == [(3000,)]
