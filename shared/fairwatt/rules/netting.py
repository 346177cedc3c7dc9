"""The `netting` rule's balancing line, which charges the cooperative's imbalance to those who caused it.

Members are the last axis of every array, and prices have a last axis of length one if periods come before it.
"""

from typing import NamedTuple

import numpy as np

from fairwatt.rules.arrays import Floats, Numbers, Quantity, ratio, total
from fairwatt.rules.tariffs import Position, Prices, income_micros
from fairwatt.settings.pay import TariffSettings


class Netted(NamedTuple):
    """The terms of the balancing line. Those of the cooperative as a whole have a last axis of length one."""

    price_per_mwh: Quantity  # The price at which errors that cancel are settled between members.
    error_wh: Numbers
    blame_wh: Numbers  # The error, if it has the sign of the cooperative's, and otherwise 0.
    plain_income_micros: Floats  # What the tariff pays if the offer is the sum of the forecasts, without storage.
    rest_micros: Floats  # What the error that is left over costs beyond that price.
    balancing_micros: Floats


def net(tariff: TariffSettings, prices: Prices, *, forecast_wh: Numbers, energy_wh: Numbers) -> Netted:
    """(pi - spot) x d + (I0 - spot x F - pi x D) x m / sum(m), with d = y - f and m = max(0, d x sign(D)).

    While up >= down and there is no impact, spot x y plus this is at least what the member would earn alone.

    >>> prices = Prices(spot=50.0, up=80.0, down=30.0)
    >>> net(TariffSettings(), prices, forecast_wh=np.array([10, 10]), energy_wh=np.array([14, 9])).balancing_micros + 0
    array([-60.,   0.])
    """
    error_wh, whole_wh = energy_wh - forecast_wh, total(forecast_wh)
    plain = Position(forecast_wh=whole_wh, offer_wh=whole_wh, energy_wh=total(energy_wh))
    plain_micros, price = income_micros(tariff, plain, prices), netting_price(tariff, prices)
    rest_micros = plain_micros - np.multiply(prices.spot, whole_wh) - np.multiply(price, total(error_wh))
    blame_wh = np.maximum(error_wh * np.sign(total(error_wh)), 0)
    balancing_micros = (price - prices.spot) * error_wh + rest_micros * ratio(blame_wh, total(blame_wh))
    return Netted(price, error_wh, blame_wh, plain_micros, rest_micros, balancing_micros)


def netting_price(tariff: TariffSettings, prices: Prices) -> Quantity:
    """The median of the three prices. A penalty lies on both sides of the day-ahead price, which is then the median."""
    if not tariff.needs_imbalance_prices:
        return prices.spot
    median: Floats = np.clip(prices.spot, np.minimum(prices.up, prices.down), np.maximum(prices.up, prices.down))
    return median
