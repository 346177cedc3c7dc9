"""The books hold ordinary amounts in any currency, and a period that they cannot hold waits for a correction."""

import pytest
from pydantic import ValidationError

from fairwatt.settings import Settings
from tests.support.cooperative import Cooperative
from tests.support.deadlines import deadlines

MARKET = {"tariff": {"rule": "imbalance", "impact": 1000}}


@pytest.mark.parametrize(("currency", "version", "paid"), [("IDR", 2, True), ("IDR", 1, False), ("EUR", 2, False)])
def test_a_price_of_millions_is_ordinary_in_rupiah(world, currency, version, paid):
    coop = Cooperative(world(), {"a": 100}, {"currency": currency, "tariff": {}}, rules_version=version)
    coop.read({"a": 50})
    coop.price(day_ahead=1_500_000, up=1_500_000, down=1_500_000)
    coop.close(0)
    assert coop.column("micros") == ({"a": 75_000 * 10**6} if paid else {})


def test_a_fixed_tariff_of_millions_is_taken_in_dong_but_not_in_euros():
    tariff = {"rule": "feed_in", "price_per_mwh": 2_086_000}
    assert Settings(currency="VND", tariff=tariff).tariff.price_per_mwh == 2_086_000
    with pytest.raises(ValidationError, match=r"tariff\.price_per_mwh may be at most 1,000,000 in EUR"):
        Settings(currency="EUR", tariff=tariff)


@pytest.mark.parametrize("version", [1, 2])
def test_a_period_too_large_for_the_books_waits_and_holds_up_no_other(world, version):
    coop = Cooperative(world(), {"a": 1e8}, MARKET, rules_version=version)
    for hour, kwh in enumerate([1e8, 1000]):
        coop.read({"a": kwh}, hour)
        coop.price(hour, day_ahead=2000, up=2000, down=2000)
    coop.close(0, 1)
    assert (coop.column("micros"), coop.column("micros", 1)) == ({}, {"a": 1000 * 10**6})
    assert coop.world.query("FROM parked_periods") == [(coop.start, "correction")]
    assert "too large for the books" in coop.world.query("SELECT message FROM alerts")[0][0]
    coop.read({"a": 1000})
    coop.tick()
    assert (coop.column("micros"), coop.world.query("FROM parked_periods")) == ({"a": 1000 * 10**6}, [])


def test_a_correction_too_large_for_the_books_leaves_the_earlier_pay(world):
    coop = Cooperative(world(), {"a": 1e8, "b": 10}, MARKET, rules_version=2)
    coop.read({"a": 1000, "b": 0})
    coop.price(day_ahead=2000, up=2000, down=2000)
    coop.close(0)
    coop.read({"a": 1e8})
    coop.read({"b": -1})
    coop.tick()
    assert coop.column("micros") == {"a": 1000 * 10**6, "b": 0}
    coop.read({"a": 500})
    coop.tick()
    assert (coop.column("micros"), coop.column("flags")["b"] & 16) == ({"a": 750 * 10**6, "b": 0}, 16)


def test_terms_too_large_to_cancel_exactly_let_the_period_wait(world):
    """A battery's flow at the day-ahead price is credited and taken back, and leaves a rounding error."""
    device = {"capacity_kwh": 1e9, "charge_kw": 1e8, "discharge_kw": 1e8}
    settings = {"currency": "IDR", "tariff": {}, "storage": {"strategy": "reactive"}}
    coop = Cooperative(world(), {"a": 10, "b": {"capacity_kw": 0, "device": device}}, settings, rules_version=2)
    coop.read({"a": 0, "b": 99_999_999.997})
    coop.price(day_ahead=999_999_999.7, up=3, down=3)
    coop.world.send(*(event for hour in range(1, 4) for event in deadlines(coop.period(hour))[:1]))
    coop.close(0)
    assert coop.world.query("FROM parked_periods") == [(coop.start, "correction")]
