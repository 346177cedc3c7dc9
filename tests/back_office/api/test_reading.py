import csv
import io
import re

from tests.support.live import HOURS, MEMBERS


def test_a_member_reads_exact_payments_net_of_corrections(live):
    live.settle_january()
    live.send("meter", "readings", {"member": "mill", "period_start": HOURS[1], "energy_kwh": 30.07})
    live.go_to(live.now + 10)
    first, second = live.api("mill").get("/payments", params={"to": HOURS[2]}).json()["items"]
    assert (first["amount"], first["revision"]) == ("3.000000", 1)  # 30 kWh at 100 a MWh.
    assert (second["amount"], second["revision"], second["energy_kwh"]) == ("3.007000", 2, 30.07)


def test_scores_come_in_pages(live):
    page = live.settle_january().api("roof").get("/scores?from=2025-01-31T03:00+01:00&limit=2").json()
    assert [(s["period_start"], s["crps_kwh"]) for s in page["items"]] == [(HOURS[2], 1), (HOURS[3], 1)]
    assert page["next"] == HOURS[4]
    assert "from: " in live.api("roof").get("/scores?from=yesterday").json()["detail"]


def test_the_next_gate_moves_on_once_it_has_passed(live):
    def next_gate():
        answer = live.api("meter").get("/cooperative").json()
        return answer["next_period"], answer["next_gate"]

    assert next_gate() == ("2025-01-31T00:00Z", "2025-01-30T11:00Z")
    live.go_to("2025-01-30T11:00:01Z")
    assert next_gate() == ("2025-02-01T00:00Z", "2025-01-31T11:00Z")


def test_asking_twice_for_a_payout_makes_one(live):
    operator = live.api("operator")
    assert "not ended" in operator.post("/months/2025-01/close").json()["detail"]
    live.settle_january()
    operator.post("/months/2025-01/close")
    assert [operator.put("/payouts/1").json()["total"] for _ in range(2)] == ["96.00", "96.00"]  # 24 x 40 kWh.
    assert operator.put("/payouts/2").status_code == 422
    assert len(operator.get("/payouts").json()) == 1


def test_an_id_like_a_formula_stays_text_in_a_statement(make_live):
    live = make_live(members=MEMBERS + "=1+1,5,<b>,\n").settle_january()
    live.api("operator").post("/months/2025-01/close")
    (statement,) = live.api("=1+1").get("/statements").json()
    response = live.api("=1+1").get(f"/statements/{statement['number']}/csv")
    assert {row["member"] for row in csv.DictReader(io.StringIO(response.text))} == {"'=1+1"}
    assert response.headers["x-content-type-options"] == "nosniff"


def test_the_reference_covers_every_route_and_loads_nothing(live):
    api = live.api(None)
    page, document = api.get("http://127.0.0.1/docs").text, api.get("http://127.0.0.1/openapi.json").json()
    assert all(path in page for path in document["paths"])
    assert "quantiles_kwh" in page
    assert not re.search(r"<script|<link|src=|https?://", page)
    references = set(re.findall(r"'\$ref': '([^']+)'", str(document)))
    assert references <= {f"#/components/schemas/{name}" for name in document["components"]["schemas"]}


def test_a_payout_that_is_asked_for_again_while_the_ledger_lags_is_answered_as_made(live, monkeypatch):
    operator = live.settle_january().api("operator")
    operator.post("/months/2025-01/close")
    with monkeypatch.context() as stalled:
        stalled.setattr(live.world.engine, "run", lambda: None)
        assert operator.put("/payouts/1").status_code == 503
    monkeypatch.setattr(live.office, "catch_up", live.world.send)
    assert operator.put("/payouts/1").json()["total"] == "96.00"  # 24 hours of 40 kWh at 100 a MWh.
