import re
from contextlib import closing

import pytest

from tests.support.live import HOURS, STORAGE, Live
from tests.support.world import World

READ_OWN = ("/scores", "/completeness", "/payments", "/statements", "/invoices", "/dispatch", "/dispatch/curtailment")
FOR_ANY = {"GET /cooperative", "GET /submissions/1", "GET /invoices/1/1"}
FOR_ANY |= {"POST /registers", "POST /previews/1", "GET /choices"}
ALLOWED = {
    "mill": {*FOR_ANY, "POST /forecasts", "POST /readings", "GET /statements/1/csv", *(f"GET {p}" for p in READ_OWN)},
    "meter": {*FOR_ANY, "POST /readings", "POST /prices", "GET /statements/1/csv"},
}
ALLOWED["mill"] |= {"PUT /choices/1", "DELETE /choices/1", "POST /reserve"}


@pytest.fixture(scope="module")
def closed(redis_url, tmp_path_factory):
    """January is closed and paid out."""
    folder = tmp_path_factory.mktemp("closed")
    with closing(World(redis_url, folder / "world")) as world:
        live = Live(world, folder, storage=STORAGE).settle_january()
        assert live.api("operator").post("/months/2025-01/close").status_code == 204
        assert live.api("operator").put("/payouts/1").status_code == 200
        yield live


def routes(live):
    """From the OpenAPI document, so that a new route is covered without being listed."""
    paths = live.app.openapi()["paths"]
    found = [(method.upper(), path) for path in paths if path.startswith("/api/") for method in paths[path]]
    assert len(found) >= 20
    return [(method, re.sub(r"\{\w+\}", "1", path.removeprefix("/api/v1"))) for method, path in found]


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer fw_0_0", "Basic bWlsbDo=", "Bearer ' OR 1=1 --"])
def test_no_route_works_without_a_valid_token(closed, header):
    api = closed.api(None)
    for method, path in routes(closed):
        response = api.request(method, path, headers={"Authorization": header} if header else {}, json={})
        assert response.status_code == 401, path


def test_the_stored_hash_is_not_a_token(closed):
    ((digest,), *_) = closed.world.query("SELECT sha256 FROM tokens")
    assert closed.api(None).get("/cooperative", headers={"Authorization": f"Bearer {digest}"}).status_code == 401


@pytest.mark.parametrize("who", ALLOWED)
def test_a_role_reaches_only_its_own_routes(closed, who):
    api = closed.api(who)
    reached = {
        f"{method} {path}"
        for method, path in routes(closed)
        if api.request(method, path, params={"follow": False} if "/dispatch" in path else {}).status_code != 403
    }
    assert reached == ALLOWED[who]


@pytest.mark.parametrize("who", ["mill", "meter"])
@pytest.mark.parametrize("other", ["battery", "nobody"])
def test_nobody_reads_another_members_data_or_learns_who_exists(closed, who, other):
    for path in READ_OWN:
        assert closed.api(who).get(path, params={"member": other, "follow": False}).status_code == 403


def test_a_statement_is_its_members_alone(closed):
    (statement,) = closed.api("roof").get("/statements").json()
    path = f"/statements/{statement['number']}/csv"
    codes = {who: closed.api(who).get(path).status_code for who in ("roof", "operator", "mill", "meter")}
    assert codes == {"roof": 200, "operator": 200, "mill": 404, "meter": 404}


def test_a_submission_is_its_senders_alone(closed):
    path = "/submissions/" + closed.send("roof", "forecasts", {"period_start": HOURS[0], "forecast_kwh": 1})["id"]
    codes = {who: closed.api(who).get(path).status_code for who in ("roof", "operator", "mill", "meter")}
    assert codes == {"roof": 200, "operator": 200, "mill": 404, "meter": 404}


def test_a_member_cannot_send_for_another_in_any_form(closed):
    own = {"period_start": HOURS[0], "energy_kwh": 1}
    attempts = [
        {"json": [own, {**own, "member": "roof"}]},
        {"json": {**own, "member": "roof", "energy_kwh": "unreadable"}},
        {"json": own, "params": {"member": "roof"}},
        {"json": {**own, "members": ["mill", "roof"], "energy_kwh": [1, 1]}},
        {"content": f"member,period_start,energy_kwh\nroof,{HOURS[0]},1\n"},
        {"content": f"period_start,energy_kwh\n{HOURS[0]},1\n", "params": {"member": "roof"}},
    ]
    api, before = closed.api("mill"), closed.world.query("FROM submissions")
    assert [api.post("/readings", **attempt).status_code for attempt in attempts] == [403] * len(attempts)
    assert closed.world.query("FROM submissions") == before


def test_a_member_cannot_pass_a_deadline_off_as_an_input(closed):
    outcome = closed.send("mill", "forecasts", {"type": "gate_closed", "period_start": "2025-02-02T00:00Z"})
    assert outcome["rejected"] == 1


def test_readings_can_be_kept_to_meter_feeds(make_live):
    live = make_live(serving={"members_send_readings": False})
    assert live.api("mill").post("/readings", json={"period_start": HOURS[0], "energy_kwh": 1}).status_code == 403


def test_a_revoked_token_stops_at_once(closed):
    operator = closed.api("operator")
    issued = operator.post("/tokens", json={"role": "member", "member": "mill", "label": "<b>laptop"}).json()
    headers = {"Authorization": f"Bearer {issued['token']}"}
    assert closed.api(None).get("/cooperative", headers=headers).json()["member"] == "mill"
    assert operator.delete(f"/tokens/{issued['token_id']}").status_code == 204
    assert closed.api(None).get("/cooperative", headers=headers).status_code == 401
    listed = operator.get("/tokens").json()[0]
    assert (listed["label"], listed["revoked_at"]) == ("<b>laptop", "2025-02-01T01:30Z")


def test_no_token_is_in_the_log(closed):
    log, secret = closed.world.log, closed.token("mill").split("_")[2].encode()
    assert not any(secret in record.value for record in log.read("operations", 0, 0, log.end("operations", 0)))


@pytest.mark.parametrize(
    "wanted", [{"role": "member"}, {"role": "member", "member": "nobody"}, {"role": "meter", "member": "mill"}]
)
def test_a_token_that_makes_no_sense_is_not_issued(closed, wanted):
    assert closed.api("operator").post("/tokens", json=wanted).status_code == 422
