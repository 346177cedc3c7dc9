"""Whether the plans make sense, under every tariff and in awkward cases."""

import numpy as np
import pytest

from fairwatt.events.closed import DeviceReading
from fairwatt_services.storage_scheduler.planning import programme, strategies
from tests.storage_scheduler.stories import BATTERY, Story, check_limits, dual_prices

STRATEGIES = ("reactive", "backup", "mdp", "scenarios")
TARIFFS = ("imbalance", "probabilistic", "penalty", "crps_accuracy", "point_accuracy", "feed_in")


def tariff(rule):
    return {"rule": rule, "price_per_mwh": 60}


def misses_wh(outcome):
    """With storage, and without."""
    return np.array(
        [(p.energy_wh - p.offer_wh, p.producers_energy_wh - p.producers_offer_wh) for p in outcome.positions]
    ).T


def gain_micros(outcome):
    """What storage adds under the imbalance tariff, after its cost."""
    spot, up, down = np.array([list(dict(position.prices).values()) for position in outcome.positions]).T
    with_it, without = (miss * np.where(miss > 0, down, up) for miss in misses_wh(outcome))
    return (spot * outcome.sold_wh + with_it - without - 2 * np.abs(outcome.column("delivered_wh"))).sum()


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
@pytest.mark.parametrize("rule", TARIFFS)
def test_two_devices_keep_their_limits_under_every_tariff_and_with_negative_prices(rule, strategy):
    other = BATTERY.model_copy(update={"capacity_kwh": 90, "charge_kw": 500, "cost_per_mwh": 0})
    outcome = Story(
        4,
        devices={"a": BATTERY, "b": other},
        prices=lambda hour: (-80, -60, -120) if 10 <= hour < 15 else dual_prices(hour),
        tariff=tariff(rule),
        storage={"strategy": strategy},
    ).run()
    assert not outcome.alerts
    for number, (device, start_wh) in enumerate([(BATTERY, 200_000), (other, 60_000)]):
        flows_wh = outcome.column("delivered_wh", number)
        check_limits(device, 1, flows_wh, [start_wh, *outcome.column("stored_wh", number)])
        points = [dispatch.set_points[number] for dispatch in outcome.dispatches.values()]
        assert all(point.low_wh <= point.planned_wh <= point.high_wh for point in points)


@pytest.mark.parametrize("gate", [{}, {"minutes_before": 60}])
def test_planning_earns_more_than_backup_and_backup_more_than_reacting(gate):
    gain = {each: gain_micros(Story(8, gate=gate, storage={"strategy": each}).run()) for each in STRATEGIES}
    assert min(gain["scenarios"], gain["mdp"]) > gain["backup"] > gain["reactive"] > 0


@pytest.mark.parametrize("strategy", ["mdp", "scenarios"])
def test_under_one_price_a_device_trades_and_ignores_errors(strategy):
    story = Story(5, prices=lambda hour: (dual_prices(hour)[0], 70, 70), storage={"strategy": strategy})
    outcome, hour = story.run(), np.array(story.periods[96:]) // 3600 % 24
    sold_wh = outcome.sold_wh[96:]
    assert sold_wh[(hour >= 17) & (hour < 21)].sum() == pytest.approx(340_000 * 0.9, abs=5)
    assert sold_wh[hour < 6].sum() == pytest.approx(-340_000 / 0.95, abs=5)
    assert outcome.column("delivered_wh")[96:] == pytest.approx(sold_wh, abs=5)


def test_a_selling_price_above_the_buying_price_gives_a_bounded_plan():
    outcome = Story(4, prices=lambda hour: (50, 30, 70)).run()
    assert not outcome.alerts
    assert not outcome.sold_wh.any()
    assert not outcome.column("delivered_wh")[4:].any()


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
def test_under_a_feed_in_tariff_a_device_rests(strategy):
    outcome = Story(3, prices=lambda hour: [None] * 3, tariff=tariff("feed_in"), storage={"strategy": strategy}).run()
    assert not outcome.sold_wh.any()
    assert not outcome.column("delivered_wh").any()


@pytest.mark.parametrize("rule", ["crps_accuracy", "point_accuracy"])
def test_under_an_accuracy_tariff_a_device_only_shrinks_errors(rule):
    with_it, without = misses_wh(outcome := Story(5, prices=lambda hour: [None] * 3, tariff=tariff(rule)).run())
    assert not outcome.sold_wh.any()
    assert (np.abs(with_it) <= np.abs(without)).all()
    assert np.abs(with_it).sum() < 0.7 * np.abs(without).sum()


def test_while_no_price_is_known_nothing_is_traded_and_errors_are_absorbed():
    unpriced = Story(3, prices=lambda hour: [None] * 3).run()
    assert unpriced == Story(3, prices=lambda hour: [None] * 3, storage={"strategy": "reactive"}).run()


def test_a_device_too_dear_to_move_leaves_the_bids_alone():
    dear = {"battery": BATTERY.model_copy(update={"cost_per_mwh": 1000})}
    outcome = Story(5, devices=dear, tariff=tariff("penalty")).run()
    assert not outcome.sold_wh.any()
    assert not outcome.column("delivered_wh")[4:].any()


@pytest.mark.parametrize("strategy", ["mdp", "scenarios"])
def test_given_offers_are_final(strategy):
    story = Story(4, bid="given", bidding={"strategy": "given"}, storage={"strategy": strategy})
    outcome = story.run()
    assert [offer.offer_wh for offer in outcome.offers.values()] == [b.offer_wh for m in story.bids for b in m.bids]
    assert gain_micros(outcome) > 0


@pytest.mark.parametrize("strategy", ["mdp", "scenarios"])
def test_an_offer_given_for_one_period_is_kept_among_planned_ones(strategy):
    story = Story(4, storage={"strategy": strategy})
    dearest = int(story.run().sold_wh[72:].argmax())
    story.bids[3].bids[dearest].strategy = "given"
    sold_wh = story.run().sold_wh[72:]
    assert sold_wh[dearest] == 0 < sold_wh.max()


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("metered_wh", [56_000, 410_000])
def test_a_charge_outside_the_limits_is_accepted_and_steered_back(strategy, metered_wh):
    """14% against a minimum of 15%, or above full, where nothing else would make the device move."""
    story = Story(1, tariff=tariff("feed_in"), storage={"strategy": strategy})
    for bid in story.bids[0].bids:
        story.metered[bid.period_start].energy_wh = bid.offer_wh
    story.metered[story.periods[3]].devices["battery"] = DeviceReading(flow_wh=0, stored_wh=metered_wh)
    stored_wh = story.run().column("stored_wh")
    assert stored_wh[3] == metered_wh
    assert stored_wh[6:] == pytest.approx(np.clip(metered_wh, 60_000, 400_000), abs=1)


@pytest.mark.parametrize("rule", ["imbalance", "penalty", "probabilistic"])
def test_storage_trades_without_any_producer(rule):
    story = Story(4, tariff=tariff(rule))
    for bid in (bid for made in story.bids for bid in made.bids):
        bid.forecast_wh = bid.offer_wh = bid.capacity_wh = story.metered[bid.period_start].energy_wh = 0
    outcome = story.run()
    assert outcome.sold_wh[72:].max() > 100_000
    assert outcome.column("delivered_wh")[72:] == pytest.approx(outcome.sold_wh[72:], abs=5)


def test_a_solver_failure_gives_an_idle_day_and_an_alert(monkeypatch):
    monkeypatch.setitem(programme.OPTIONS, "simplex_iteration_limit", 1)
    story = Story(3)
    outcome = story.run()
    assert [alert.period_start for alert in outcome.alerts] == [story.days[1][0], story.days[2][0]]
    assert "battery" in outcome.alerts[0].message
    assert len(outcome.positions) == 72
    assert not outcome.sold_wh.any()
    assert not outcome.column("delivered_wh")[24:].any()


def test_a_failure_on_the_day_gives_an_idle_period_and_an_alert(monkeypatch):
    monkeypatch.setattr(strategies, "best_range_wh", lambda *given, **named: 1 / 0)
    outcome = Story(1).run()
    assert len(outcome.alerts) == 21  # The first three dispatches know no price, and so plan nothing.
    assert not outcome.column("delivered_wh")[3:].any()
