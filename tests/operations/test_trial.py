from fairwatt.client import Dispatch
from fairwatt_app.operations.pilot.trial.folder import prepare
from fairwatt_app.operations.pilot.trial.senders import Device, SimulatedSenders
from fairwatt_app.research.simulator import Battery
from tests.support.live import Live


def test_simulated_members_are_on_time_and_their_missed_readings_follow(world, tmp_path):
    cooperative = prepare(tmp_path / "trial")
    live = Live(world(), tmp_path / "trial", settings=None, members=None)
    players = SimulatedSenders(cooperative, live.clock.calendar, first_period=live.now + 86_400, now=live.now)
    for _ in range(18):
        periods = players.ended(live.now + 4 * 3600)
        metered = [*players.readings(periods), *players.prices(periods)] if periods else []
        live.world.send(*players.forecasts(live.now), *metered)
        live.go_to(live.now + 4 * 3600)
    assert not live.world.query("FROM rejections")
    assert live.world.query("SELECT count(*) FROM net_periods") == [(93,)]
    flagged = "SELECT count(*) FROM net_postings WHERE flags > 0 AND period_start < ?"
    assert live.world.query(flagged, live.now - 12 * 3600) == [(0,)]


def test_the_simulated_battery_holds_the_offer_until_it_is_empty():
    device = Device(Battery("battery", 100, 50, 50, min_kwh=10, initial_kwh=50, discharge_efficiency=0.8))
    dispatch = Dispatch(
        id=0, member="battery", period_start="2025-01-31T00:00Z", planned_kwh=0, low_kwh=-25, high_kwh=25, offer_kwh=60
    )
    readings = [device.follow(dispatch, produced_kwh=40) for _ in range(3)]
    assert [(each.energy_kwh, each.stored_kwh) for each in readings] == [(20, 25), (12, 10), (0, 10)]
