import threading
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from queue import Queue

import httpx
import pytest

from fairwatt.client import ApiError, Client, Forecast, Reading
from fairwatt.errors import DependencyError
from fairwatt.rules.periods import parse_instant
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.server import serving_office
from tests.support.live import HOURS, STORAGE, Live

STARTS = [parse_instant(hour) for hour in HOURS]


@pytest.fixture
def live(world, tmp_path):
    return Live(world(), tmp_path / "cooperative", storage=STORAGE)


@contextmanager
def served(live, who, port=None):
    port = port or free_port()
    live.office.stopping.clear()
    with serving_office(live.office, port), Client(f"http://127.0.0.1:{port}/", live.token(who)) as client:
        yield client


def test_a_member_sends_and_reads_with_types(live, tmp_path):
    (tmp_path / "day.csv").write_text("period_start,energy_kwh\n" + "".join(f"{hour},2\n" for hour in HOURS))
    with served(live, "mill") as client:
        outcome = client.send([Forecast(member="mill", period_start=HOURS[0], forecast_kwh=kwh) for kwh in (3, -1)])
        assert [(item.line, item.status) for item in outcome.items] == [(2, "rejected"), (1, "accepted")]
        assert client.outcome(client.upload("readings", tmp_path / "day.csv").id).accepted == 24
        live.go_to("2025-02-01T01:30Z")
        (payment,) = client.payments(start=HOURS[5], end=STARTS[6])
        assert (payment.period_start, payment.energy_amount) == (STARTS[5], Decimal("0.2"))
        assert client.scores(end=HOURS[1])[0].forecast_kwh == 3
        with pytest.raises(ApiError, match="'mill' alone") as refused:
            client.send(Reading(member="roof", period_start=HOURS[0], energy_kwh=1))
        assert refused.value.status == 403


def test_the_client_follows_pages_to_the_end(live):
    live.settle_january()
    small_pages = httpx.Client(params={"limit": 5})
    with served(live, "mill", port := free_port()):
        client = Client(f"http://127.0.0.1:{port}", live.token("mill"), http=small_pages)
        assert [score.period_start for score in client.scores()] == STARTS


def test_the_client_waits_out_the_rate_limit(world, tmp_path):
    live = Live(world(), tmp_path / "cooperative", serving={"request_burst": 1, "requests_per_second": 2})
    with served(live, "mill") as client:
        assert [client.cooperative().name for _ in range(2)] == ["Dale", "Dale"]


def test_a_server_that_is_away_is_an_error_worth_trying_again(live):
    with served(live, "mill", port := free_port()):
        pass
    with Client(f"http://127.0.0.1:{port}", "fw") as client, pytest.raises(DependencyError, match="does not answer"):
        client.cooperative()


def test_dispatch_starts_with_the_period_under_way_or_after_a_given_id(live):
    live.go_to("2025-01-31T05:30Z")
    with served(live, "battery") as client:
        everything = list(client.dispatch(after=-1, follow=False))
        assert [dispatch.period_start for dispatch in everything] == STARTS[: len(everything)]
        assert list(client.dispatch(follow=False)) == everything[5:]
        assert list(client.dispatch(after=everything[1].id, follow=False)) == everything[2:]
        headers = {"Last-Event-ID": str(everything[-2].id)}
        stream = live.api("battery").get("/dispatch?follow=false&after=-1", headers=headers)
    assert stream.headers["content-type"].startswith("text/event-stream")
    assert stream.text.count("event: dispatch") == 1


def test_dispatch_has_no_gap_or_repeat_across_a_restart_of_the_server(live):
    port, received = free_port(), Queue()
    live.go_to("2025-01-31T00:30Z")
    device = Client(f"http://127.0.0.1:{port}", live.token("battery"))
    thread = threading.Thread(target=lambda: [received.put(d) for d in islice(device.dispatch(), 12)], daemon=True)
    with served(live, "battery", port):
        thread.start()
        periods = [received.get(timeout=20).period_start]
        live.go_to("2025-01-31T03:30Z")
        periods += [received.get(timeout=20).period_start for _ in range(3)]
    live.go_to("2025-01-31T15:30Z")
    with served(live, "battery", port):
        periods += [received.get(timeout=20).period_start for _ in range(8)]
    assert periods == STARTS[:12]


def test_a_stream_ends_when_its_token_is_revoked(live):
    live.go_to("2025-01-31T00:30Z")
    with served(live, "battery") as client:
        stream = client.dispatch()
        next(stream)
        live.api("operator").delete(f"/tokens/{live.token('battery').split('_')[1]}")
        live.go_to("2025-01-31T09:30Z")
        with pytest.raises(ApiError, match="valid token"):
            list(stream)
