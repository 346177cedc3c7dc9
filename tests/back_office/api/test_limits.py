import asyncio

import pytest

from fairwatt_services.back_office.office.buckets import Buckets
from fairwatt_services.back_office.server.limits import Limits


def test_a_request_is_limited_in_size_whether_or_not_it_states_one(make_live):
    api = make_live(serving={"max_request_bytes": 1000}).api("mill")
    for content in (b"x" * 1001, iter([b"x" * 600] * 2)):
        response = api.post("/forecasts", content=content)
        assert (response.status_code, "1,000 bytes" in response.json()["detail"]) == (413, True)


def test_one_sender_that_is_too_fast_does_not_slow_another(make_live):
    live = make_live(serving={"request_burst": 3, "requests_per_second": 0.001})
    for who, usual in (("mill", 200), ("roof", 200), (None, 401)):
        responses = [live.api(who).get("/cooperative") for _ in range(4)]
        assert [response.status_code for response in responses] == [usual, usual, usual, 429]
        assert int(responses[-1].headers["retry-after"]) > 0


def test_a_sender_regains_requests_with_time_up_to_the_burst():
    buckets = Buckets(per_second=2, burst=2)
    waits = [buckets.take("a", now) for now in (0, 0, 0, 0.25, 0.5, 100, 100, 100)]
    assert waits == pytest.approx([0, 0, 0.5, 0.25, 0, 0, 0, 0.5])


def test_a_sender_may_keep_only_two_large_bodies_in_memory(make_live):
    async def holds_on(scope, receive, send):
        await receive()
        await asyncio.sleep(0)

    async def post(size, address="127.0.0.1"):
        async def receive():
            return {"body": bytes(size)}

        await limits({"type": "http", "headers": [], "client": (address, 1)}, receive, None)

    async def at_once(*requests):
        return [getattr(end, "status_code", None) for end in await asyncio.gather(*requests, return_exceptions=True)]

    limits = Limits(holds_on, make_live(serving={"max_request_bytes": 1000}).office)
    assert asyncio.run(at_once(post(1000), post(1000), post(1), post(1000, "127.0.0.2"))) == [None, None, 429, None]
    assert asyncio.run(at_once(post(1000), post(1000))) == [None, None]
