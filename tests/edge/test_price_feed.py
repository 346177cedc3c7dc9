from fairwatt.events.inputs import PricesSent
from tests.edge.unattended import BRITISH
from tests.support.outside import day_ahead, imbalance, instant

FEED = BRITISH.replace("= 60", "= 30") + '[price_feed]\nsource = "elexon"\n'
NOON = instant("2025-01-31T12:00")


def prices(live, period=NOON):
    return live.world.query(
        "SELECT day_ahead_per_mwh, up_per_mwh, revision FROM net_periods WHERE period_start = ?", period
    )


def test_a_revision_is_followed_a_persons_price_stands_and_nothing_is_sent_twice(unattended, web):
    live = unattended(FEED)
    live.send("operator", "prices", {"period_start": NOON + 1800, "up_per_mwh": 500})
    live.run_to("2025-01-31T15:00Z", step=900)
    assert prices(live) == [(day_ahead(NOON), imbalance(NOON), 1)]
    web.revisions = {NOON: 10, NOON + 1800: 10}
    live.run_to("2025-01-31T16:00Z", step=900)
    assert prices(live) == [(day_ahead(NOON), imbalance(NOON) + 10, 2)]
    assert prices(live, NOON + 1800)[0][:2] == (day_ahead(NOON + 1800), 500)
    live.go_to("2025-02-05T00:00Z")
    web.revisions[NOON] = 20
    live.restart_edge()
    live.run_to("2025-02-05T00:30Z", step=900)
    assert prices(live) == [(day_ahead(NOON), imbalance(NOON) + 20, 3)]
    assert sum(sent.period_start == NOON for sent in live.world.events(PricesSent)) == 4


def test_a_gap_is_filled_however_old_and_a_service_that_is_down_is_asked_less_and_less(unattended, web):
    live = unattended(FEED + "revision_days = 1\n")
    web.is_down = lambda _: True
    live.go_to("2025-02-05T12:00Z")
    live.run_to("2025-02-05T13:00Z", step=60)
    assert live.standing("price feed") == (False, "Elexon is not working (status 503)")
    assert len(web.requests) <= 2 * 9
    web.is_down = lambda _: False
    live.run_to("2025-02-05T13:30Z", step=300)
    assert (live.standing("price feed"), live.world.query("FROM parked_periods")) == ((True, "from Elexon"), [])
    assert prices(live) == [(day_ahead(NOON), imbalance(NOON), 1)]


def test_the_edge_is_off_until_it_is_configured(unattended, web, post):
    live = unattended(BRITISH)
    live.run_to("2025-01-30T13:00Z")
    assert ([health.name for health in live.edge.health()], web.requests, post.messages) == (["drop folder"], [], [])
