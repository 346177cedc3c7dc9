"""Prices, and what becomes of readings and prices that come after the deadline."""

import pytest

from fairwatt.events.closed import OutputMetered, PeriodPrices, PricesKnown
from tests.support.deadlines import METERING, PRICES, deadlines


@pytest.fixture
def coop(cooperative):
    return cooperative({"a": 100, "b": 200})


def revisions(coop):
    return [(event.revision, event.energy_wh) for event in coop.world.events(OutputMetered)]


def test_corrections_wait_for_a_tick_and_then_make_one_revision(coop):
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    coop.read({"a": 15})
    coop.read({"b": 1})
    assert revisions(coop) == [(1, 30_000)]
    coop.tick()
    assert revisions(coop) == [(1, 30_000), (2, 16_000)]


def test_corrections_that_cancel_out_make_no_revision(coop):
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    coop.read({"a": 15})
    coop.read({"a": 10})
    coop.tick()
    assert revisions(coop) == [(1, 30_000)]


def test_a_late_reading_changes_the_estimates_of_its_group(coop):
    coop.close(0)
    coop.read({"a": 30})
    coop.tick()
    assert coop.column("energy_wh") == {"a": 30_000, "b": 60_000}


def test_a_reading_that_confirms_an_estimate_still_clears_its_flags(coop):
    coop.read({"a": 10})
    coop.close(0)
    coop.read({"b": 20})
    coop.tick()
    assert revisions(coop) == [(1, 30_000), (2, 30_000)]
    assert coop.column("flags")["b"] == coop.column("flags")["a"]


def test_a_deadline_that_is_sent_again_closes_nothing_twice(coop):
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    coop.world.send(*deadlines(coop.start, PRICES, METERING))
    assert (revisions(coop), len(coop.world.events(PricesKnown))) == ([(1, 30_000)], 1)


def test_a_price_that_is_left_out_keeps_its_value_or_stays_unknown(coop):
    coop.price(day_ahead=50, up=70)
    coop.price(up=80)
    coop.close(0)
    (metered,) = coop.world.events(OutputMetered)
    assert metered.prices == PeriodPrices(day_ahead_per_mwh=50, up_per_mwh=80, down_per_mwh=None)


def test_one_impossible_price_rejects_the_prices_sent_with_it(coop):
    coop.price(day_ahead=50, up=2_000_000)
    coop.close(0)
    assert [event.prices for event in coop.world.events(OutputMetered)] == [PeriodPrices()]
    assert ["up_per_mwh must be" in given for given in coop.reasons()] == [True]
