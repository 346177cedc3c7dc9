"""Each expected value is worked by hand, in currency units."""

import pytest

from fairwatt.rules.tariffs import Position, Prices, income_micros, missing_prices
from fairwatt.settings.pay import TariffSettings

PRICES = Prices(spot=50.0, up=80.0, down=30.0)


@pytest.mark.parametrize(
    ("settings", "offer_kwh", "prices", "expected"),
    [
        ({"rule": "imbalance"}, 24, PRICES, 0.024 * 50 + 1.000 * 30),
        ({"rule": "imbalance"}, 2024, PRICES, 2.024 * 50 - 1.000 * 80),
        ({"rule": "imbalance", "impact": 0.07}, 3024, PRICES, 3.024 * 50 - 2 * 80 - 0.07 * 4),
        ({"rule": "probabilistic"}, 24, PRICES, 1.024 * 50 - 25 * 0.2),
        ({"rule": "penalty"}, 24, PRICES, 0.024 * 50 - 50 * 1.05),
        ({"rule": "penalty"}, 24, Prices(spot=-50.0), -0.024 * 50 - 50 * 1.05),
        ({"rule": "crps_accuracy", "price_per_mwh": 80}, 24, Prices(), 1.024 * 80 * 0.75),
        ({"rule": "point_accuracy", "price_per_mwh": 5}, 512, Prices(), 1 / (1 + 9 / 4) * 10 * 5 * 1.024),
        ({"rule": "feed_in", "price_per_mwh": 80}, 24, Prices(), 1.024 * 80),
    ],
)
def test_income_for_1024_kwh(settings, offer_kwh, prices, expected):
    offer_wh = offer_kwh * 1000
    position = Position(forecast_wh=offer_wh, offer_wh=offer_wh, energy_wh=1_024_000, crps_wh=200_000.0, score=0.75)
    assert income_micros(TariffSettings(**settings), position, prices) / 1e6 == pytest.approx(expected, abs=1e-9)


def test_below_one_kwh_the_point_accuracy_tariff_pays_nothing():
    tariff = TariffSettings(rule="point_accuracy", price_per_mwh=5)
    assert income_micros(tariff, Position(forecast_wh=500, offer_wh=500, energy_wh=500), Prices()) == 0


def test_a_tariff_waits_only_for_the_prices_that_it_uses():
    assert missing_prices(TariffSettings(), Prices(spot=0.0, up=0.0)) == ["down_per_mwh"]
    assert missing_prices(TariffSettings(rule="penalty"), Prices(spot=0.0)) == []
    assert missing_prices(TariffSettings(rule="feed_in", price_per_mwh=1), Prices()) == []
