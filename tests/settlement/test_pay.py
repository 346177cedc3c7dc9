"""One period's income and payments. Prices are per MWh, so a price times kWh gives thousandths of a unit."""

import pytest

from fairwatt.events.feedback import PeriodParked

MEMBERS = {"a": 100, "b": 100}
MARKET = {"day_ahead": 50, "up": 80, "down": 30}


def settle(coop, energy_kwh, **prices):
    """The members forecast 50 kWh each, so the cooperative has sold 100."""
    coop.forecast({"a": 50, "b": 50})
    coop.read(energy_kwh)
    if prices:
        coop.price(**prices)
    coop.close(0)


@pytest.mark.parametrize(
    ("tariff", "energy_kwh", "day_ahead", "real_time"),
    [
        ({"rule": "imbalance"}, 120, 100 * 50, 20 * 30),
        ({"rule": "imbalance"}, 80, 100 * 50, -20 * 80),
        ({"rule": "imbalance", "impact": 100}, 120, 100 * 50, 20 * 30 - 1000 * 100 * 0.02**2),
        ({"rule": "penalty", "k": 0.1}, 120, 100 * 50, -20 * 55),
        ({"rule": "probabilistic"}, 120, 100 * 50, 20 * 50 - 20 * (80 - 30) / 2),
        ({"rule": "feed_in", "price_per_mwh": 90}, 120, 0, 120 * 90),
        ({"rule": "crps_accuracy", "price_per_mwh": 90}, 120, 0, 120 * 90 / (1 + 20 / 100)),
        ({"rule": "point_accuracy", "price_per_mwh": 90}, 64, 0, 6 * 64 * 90 / (1 + 9 * (36 / 64) ** 2)),
    ],
)
def test_the_income_follows_the_tariff_and_is_all_paid_out(cooperative, tariff, energy_kwh, day_ahead, real_time):
    coop = cooperative(MEMBERS, tariff=tariff)
    settle(coop, {"a": 40, "b": energy_kwh - 40}, **MARKET)
    legs = (coop.total("day_ahead_micros"), coop.total("real_time_micros"))
    assert legs == (1000 * day_ahead, round(1000 * real_time))
    assert sum(coop.column("micros").values()) == sum(legs)


@pytest.mark.parametrize(
    ("sharing", "a", "b"),
    [
        ({"rule": "pro_rata"}, 50 / 125, 75 / 125),
        ({"rule": "point_accuracy"}, 50 / 87.5, 37.5 / 87.5),
        ({"rule": "point_accuracy", "normalise": False}, 50 / 125, 37.5 / 125),
        ({"rule": "crps_accuracy"}, 50 / (50 + 50), 50 / (75 + 50)),
    ],
)
def test_the_shares_follow_the_rule_and_the_rest_is_retained(cooperative, sharing, a, b):
    """`a` is exact. `b` makes 75 for 50, so its bell is 1 / (1 + 9 / 9) and its score 1 / (1 + 25 / 50)."""
    coop, income = cooperative(MEMBERS, sharing=sharing), 12_500_000
    settle(coop, {"a": 50, "b": 75})
    paid = {"a": round(a * income), "b": round(b * income)}
    assert (coop.column("micros"), coop.total("retained_micros")) == (paid, income - sum(paid.values()))


def test_a_millionth_that_cannot_be_split_goes_to_the_first_id(cooperative):
    coop = cooperative({"c": 100, "a": 100, "b": 100}, tariff={"rule": "feed_in", "price_per_mwh": 0.001 / 3})
    coop.read({"a": 1, "b": 1, "c": 1})
    coop.close(0)
    assert coop.column("micros") == {"a": 1, "b": 0, "c": 0}


def test_the_wager_pays_energy_at_the_spot_price_and_first_balances_by_capacity(cooperative):
    """The surplus of 20 kWh earns 30 where the energy line pays 50. That costs 0.40, split 100 to 300."""
    coop = cooperative({"a": 100, "b": 300}, tariff={"rule": "imbalance"}, sharing={"rule": "wager"})
    settle(coop, {"a": 40, "b": 80}, **MARKET)
    assert coop.column("energy_micros") == {"a": 2_000_000, "b": 4_000_000}
    assert coop.column("balancing_micros") == {"a": -100_000, "b": -300_000}
    assert coop.column("accuracy_micros") == {"a": 0, "b": 0}


def test_what_a_member_would_earn_alone_bears_its_own_imbalance(cooperative):
    coop = cooperative(MEMBERS, tariff={"rule": "imbalance"})
    settle(coop, {"a": 40, "b": 60}, **MARKET)
    assert coop.column("alone_micros") == {"a": 1000 * (50 * 50 - 10 * 80), "b": 1000 * (50 * 50 + 10 * 30)}


def test_a_period_waits_for_its_prices_and_is_then_paid_as_its_first_revision(cooperative):
    coop = cooperative(MEMBERS, tariff={"rule": "imbalance"})
    settle(coop, {"a": 40, "b": 60}, day_ahead=50)
    assert ([event.period_start for event in coop.world.events(PeriodParked)], coop.journal()) == ([coop.start], [])
    coop.price(up=80, down=30)
    coop.tick()
    assert coop.journal() == [(1, "a", 2_000_000), (1, "b", 3_000_000)]


def test_a_corrected_price_posts_the_difference_to_everyone(cooperative):
    coop = cooperative(MEMBERS, tariff={"rule": "imbalance"})
    settle(coop, {"a": 40, "b": 60}, **MARKET)
    coop.price(day_ahead=45)
    coop.tick()
    assert coop.journal()[2:] == [(2, "a", -200_000), (2, "b", -300_000)]
