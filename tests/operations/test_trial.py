from fairwatt.client import Dispatch, Readings
from fairwatt.rules.periods import parse_instant
from fairwatt.settings import load_settings
from fairwatt_app.operations.pilot.trial.folder import prepare
from fairwatt_app.operations.pilot.trial.senders import BatteryMeter, Device, SimulatedSenders
from fairwatt_app.research.simulator import Battery
from tests.support.live import Live

FIRST_PERIOD = parse_instant("2025-01-31T00:00+01:00")


def senders_at(time, folder):
    cooperative = prepare(folder)
    return SimulatedSenders(cooperative, cooperative.calendar, first_period=FIRST_PERIOD, now=parse_instant(time))


def test_a_simulated_day_is_paid_when_its_imbalance_prices_come_at_noon_next_day(world, tmp_path):
    senders = senders_at("2025-01-30T00:00+01:00", tmp_path / "trial")
    live = Live(world(), tmp_path / "trial", settings=None, members=None)
    while live.now < parse_instant("2025-02-01T12:00+01:00"):
        assert not live.world.query("FROM net_periods")
        now = live.now + 3 * 3600
        live.world.send(*senders.forecasts(live.now), *senders.due(now))
        senders.mark_sent(now)
        live.go_to(now)
    assert not live.world.query("FROM rejections")
    assert live.world.query("SELECT count(*) FROM net_periods") == [(48,)]
    missed = (~senders.arrivals.cooperative.periods(range(FIRST_PERIOD, FIRST_PERIOD + 86_400, 1800)).metered).sum()
    assert live.world.query("SELECT count(*) FROM net_postings WHERE flags > 0") == [(missed,)]


def test_a_trial_holds_back_the_pay_of_estimates(tmp_path):
    prepare(tmp_path / "trial")
    assert load_settings(tmp_path / "trial" / "cooperative.toml").payouts.hold_back_estimates


def test_a_resumed_trial_still_sends_the_silent_meters_readings_two_weeks_late(tmp_path):
    senders = senders_at("2025-02-18T08:00+01:00", tmp_path / "trial")
    senders.mark_sent(parse_instant("2025-02-18T08:00+01:00"))
    due = senders.due(parse_instant("2025-02-18T09:00+01:00"))
    old = [sent for sent in due if isinstance(sent, Readings) and sent.period_start < FIRST_PERIOD + 7 * 86_400]
    fifth_day = range(FIRST_PERIOD + 4 * 86_400, FIRST_PERIOD + 5 * 86_400, 1800)
    assert [(sent.period_start, sent.members) for sent in old] == [(period, ["wind-8"]) for period in fifth_day]


def test_the_batterys_readings_come_next_morning_and_stay_due_until_they_are_sent(tmp_path):
    meter = BatteryMeter(senders_at("2025-01-30T00:00+01:00", tmp_path / "trial").arrivals)
    for number, period in enumerate(["2025-01-31T23:30+01:00", "2025-02-01T00:00+01:00"]):
        limits = dict.fromkeys(("planned_kwh", "low_kwh", "high_kwh"), 5)
        meter.receive(Dispatch(id=number, member="battery", period_start=period, offer_kwh=0, **limits))
    morning = parse_instant("2025-02-01T09:00+01:00")
    assert meter.due(morning - 1) == []
    for _ in range(2):
        assert [(each.period_start, each.energy_kwh) for each in meter.due(morning)] == [(morning - 19 * 1800, 5)]
    meter.mark_sent()
    assert meter.due(morning) == []


def test_the_simulated_battery_holds_the_offer_until_it_is_empty():
    device = Device(Battery("battery", 100, 50, 50, min_kwh=10, initial_kwh=50, discharge_efficiency=0.8))
    dispatch = Dispatch(
        id=0, member="battery", period_start="2025-01-31T00:00Z", planned_kwh=0, low_kwh=-25, high_kwh=25, offer_kwh=60
    )
    readings = [device.follow(dispatch, produced_kwh=40) for _ in range(3)]
    assert [(each.energy_kwh, each.stored_kwh) for each in readings] == [(20, 25), (12, 10), (0, 10)]
