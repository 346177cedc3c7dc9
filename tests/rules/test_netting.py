"""The guarantees of the `netting` rule. What a member earns alone is worked out here, in fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from fairwatt.rules.sharing import exact_lines, share_income
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings
from tests.rules.test_sharing import INCOMES, cooperatives

PRICE = st.integers(-50_000, 400_000).map(lambda cents: cents / 100)
ANY_PRICES = st.builds(Prices, spot=PRICE, up=PRICE, down=PRICE)
ORDERED_PRICES = ANY_PRICES.map(lambda p: Prices(spot=p.spot, up=max(p.up, p.down), down=min(p.up, p.down)))
TARIFFS = st.sampled_from(["imbalance", "penalty"])


def netting(tariff, impact=0):
    return Settings(tariff={"rule": tariff, "impact": impact, "k": 0.25}, sharing={"rule": "netting"})


def alone_micros(tariff, prices, forecast_wh, energy_wh):
    spot, surplus_wh = Fraction(prices.spot), energy_wh - forecast_wh
    if tariff == "penalty":
        return spot * forecast_wh - abs(spot) * Fraction(5, 4) * abs(surplus_wh)
    return spot * forecast_wh + surplus_wh * Fraction(prices.down if surplus_wh > 0 else prices.up)


@given(cooperatives(), INCOMES, ANY_PRICES, TARIFFS, st.sampled_from([0, 0.07]))
def test_netting_pays_out_exactly_the_income(producers, income, prices, tariff, impact):
    lines = share_income(netting(tariff, impact), income, prices.spot, producers, prices=prices)
    assert sum(int(line.sum()) for line in (lines.energy, lines.balancing, lines.trading)) == income
    assert not lines.accuracy.any()


@given(cooperatives(), INCOMES, ORDERED_PRICES, TARIFFS)
def test_energy_and_balancing_are_at_least_the_pay_alone_whatever_the_others_report(producers, income, prices, tariff):
    lines = share_income(netting(tariff), income, prices.spot, producers, prices=prices)
    for paid, *sent in np.array(
        [lines.energy + lines.balancing, producers.forecast_wh, producers.energy_wh]
    ).T.tolist():
        assert paid > alone_micros(tariff, prices, *sent) - 1.01


@given(cooperatives(), INCOMES, ORDERED_PRICES, TARIFFS, st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_splitting_a_plant_never_pays_however_its_forecast_and_output_are_divided(whole, income, prices, tariff, parts):
    def split(values, part):
        moved = (values[:1] * part).astype(values.dtype)
        return np.concatenate([values[:1] - moved, values[1:], moved])

    divided = dict(zip(("forecast_wh", "energy_wh", "weight_wh", "capacity_wh"), [*parts, parts[-1]], strict=True))
    two = replace(whole, **{name: split(getattr(whole, name), part) for name, part in divided.items()})
    before, after = (exact_lines(netting(tariff), income, prices.spot, each, prices=prices) for each in (whole, two))
    assert after.total()[[0, -1]].sum() <= before.total()[0] + 0.1


@given(cooperatives(), INCOMES, PRICE, PRICE)
def test_under_one_price_each_member_gets_just_what_it_would_alone(producers, income, spot, imbalance):
    prices = Prices(spot=spot, up=imbalance, down=imbalance)
    lines = share_income(netting("imbalance"), income, spot, producers, prices=prices)
    sent = zip(producers.forecast_wh.tolist(), producers.energy_wh.tolist(), strict=True)
    expected = [float(alone_micros("imbalance", prices, *each)) for each in sent]
    assert lines.energy + lines.balancing == pytest.approx(expected, abs=1.01, rel=0)


@pytest.mark.parametrize("chosen", [{"sharing": {"rule": "netting"}}, {"curtailment": {"enabled": True}}])
def test_netting_and_curtailment_need_a_tariff_that_pays_on_an_offer(chosen):
    with pytest.raises(ValidationError, match="needs the imbalance or the penalty tariff, not probabilistic"):
        Settings(tariff={"rule": "probabilistic"}, **chosen)
