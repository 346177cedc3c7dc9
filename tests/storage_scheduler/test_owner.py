"""What a device's owner is promised: its reserve, and trades that cover its cost."""

import pytest

from fairwatt.errors import InputError
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.certain import plan_with_certainty
from tests.membership.folders import farms
from tests.storage_scheduler.stories import BATTERY, Story
from tests.support.live import STORAGE, Live
from tests.support.pages import Visitor, text_of


@pytest.mark.parametrize("strategy", ["reactive", "backup", "mdp", "scenarios"])
def test_a_reserve_is_reached_at_full_power_and_then_kept(strategy):
    device = BATTERY.model_copy(update={"reserve_kwh": 300, "initial_kwh": 60})
    stored_wh = Story(devices={"battery": device}, storage={"strategy": strategy}).run().column("stored_wh")
    assert stored_wh[0] == 60_000 + 0.95 * 200_000
    assert stored_wh[1:].min() == pytest.approx(300_000, abs=1) and stored_wh.max() > 300_000


@pytest.mark.parametrize("strategy", ["mdp", "scenarios"])
@pytest.mark.parametrize(
    ("version", "spread", "share", "net"), [(2, 24, 0.25, -1), (3, 24, 0.25, 0), (3, 30, 0.25, 1), (3, 500, 1, 0)]
)
def test_no_trade_is_planned_whose_part_for_the_owner_is_below_its_cost(
    world, tmp_path, strategy, version, spread, share, net
):
    """A MWh in and out costs the owner 20. Of a spread of 24 it gets 18, and of one of 30 it gets 22.50."""
    data = farms(5, {"a": 100})
    data.forecast[:], data.prices[:] = data.energy, [[50 + spread * (hour % 24 >= 12)] for hour in range(120)]
    data.more["storage"] = [
        "member,capacity_kwh,charge_kw,discharge_kw,initial_kwh,cost_per_mwh",
        "cell,100,50,50,0,10",
    ]
    settings = f'rules_version = {version}\n[storage]\nstrategy = "{strategy}"\nshare = {share}'
    made = world().replay(data.write(tmp_path, settings))
    ((paid, cost),) = made.query(
        "SELECT (SELECT sum(storage_micros) FROM postings), 10 * sum(abs(delivered_wh)) FROM deliveries"
    )
    assert (paid > cost) - (paid < cost) == net


@pytest.mark.parametrize(
    ("final_wh", "is_reached"), [(860, True), (861, False), (100, True), (99, False), (2000, False)]
)
def test_a_target_that_cannot_be_reached_is_refused_with_the_range_that_can(final_wh, is_reached):
    store = Store(capacity_wh=1000, charge_wh=200, discharge_wh=900, min_wh=100, initial_wh=500, charge_efficiency=0.9)
    if is_reached:
        assert plan_with_certainty(store, [10, 20], final_wh=final_wh).stored_wh[-1] == final_wh
    else:
        with pytest.raises(InputError, match="from 500 Wh in 2 periods; choose a final_wh from 100 to 860"):
            plan_with_certainty(store, [10, 20], final_wh=final_wh)


def test_an_owner_sets_its_own_reserve_and_nobody_elses(world, tmp_path):
    live = Live(world(), tmp_path / "live", storage=STORAGE)

    def reserves_kwh():
        rows = live.world.query("SELECT roster -> '$.devices.battery' ->> 'reserve_kwh' FROM days ORDER BY day")
        return [float(kwh or 0) for (kwh,) in rows]

    def set_by(who, kwh, member="battery"):
        return live.api(who).post("/reserve", params={"member": member}, json={"reserve_kwh": kwh})

    larger = {"member": "battery", "device": {"capacity_kwh": 80, "charge_kw": 20, "discharge_kw": 20}}
    live.go_to("2025-01-30T01:00Z")
    live.send("operator", "members", {"changes": [larger], "from_day": "2025-02-02"})
    assert [set_by(who, 5).status_code for who in ("mill", "meter")] == [403, 403]
    assert "has no storage" in set_by("mill", 5, "mill").text
    assert "a reserve of 41 kWh cannot be reached, as the device holds 40" in set_by("battery", 41).text
    assert set_by("battery", 15).json() == {"reserve_kwh": 15, "from_day": "2025-02-01"}
    live.go_to("2025-02-01T01:00Z")
    page = Visitor(live.app, live.token("battery")).post("/member/reserve?member=battery", reserve_kwh="70")
    assert "The reserve is 70 kWh from 3 Feb 2025" in text_of(page)
    live.go_to("2025-02-02T01:00Z")
    assert reserves_kwh() == [0, 15, 15, 70]
    assert [set_by("battery", kwh).status_code for kwh in range(25)][-1] == 422
