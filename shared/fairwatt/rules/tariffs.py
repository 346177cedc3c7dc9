"""What a seller earns in a period, under each tariff.

Every function takes numbers or arrays that broadcast, so the same code prices the cooperative,
each member alone, and any group of members over any number of periods.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from fairwatt.rules.arrays import Floats, Quantity, ratio
from fairwatt.rules.money import MICROS
from fairwatt.settings.pay import TariffRule, TariffSettings


@dataclass(frozen=True, slots=True, kw_only=True)
class Prices:
    """Per MWh. A price that is unknown is NaN, never zero."""

    spot: Quantity = np.nan
    up: Quantity = np.nan
    down: Quantity = np.nan


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    """What a seller promised and delivered. Only the two tariffs that pay on CRPS read the last two."""

    forecast_wh: Quantity
    offer_wh: Quantity
    energy_wh: Quantity
    crps_wh: Quantity = np.nan
    score: Quantity = np.nan


def bell(*, forecast_wh: Quantity, energy_wh: Quantity, tariff: TariffSettings) -> Floats:
    """1 / (1 + alpha x (|f - y| / y)^beta), or 0 without output. Chalkiadakis et al., section 4.1.

    >>> bell(forecast_wh=np.array([100, 200, 5]), energy_wh=np.array([100, 100, 0]), tariff=TariffSettings())
    array([1. , 0.1, 0. ])
    """
    error = np.abs(ratio(np.subtract(forecast_wh, energy_wh), energy_wh))
    return np.where(np.greater(energy_wh, 0), 1 / (1 + tariff.alpha * error**tariff.beta), 0)


def imbalance(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """The offer at the day-ahead price and the difference at the up or down price, less market impact.

    Papakonstantinou and Pinson, eq. 1; Hamilton et al., eq. 1-2.
    """
    surplus_wh = np.subtract(position.energy_wh, position.offer_wh, dtype=np.float64)
    balancing = surplus_wh * np.where(surplus_wh > 0, prices.down, prices.up)
    income: Floats = prices.spot * position.offer_wh + balancing
    return income - tariff.impact * surplus_wh**2 / MICROS if tariff.impact else income


def probabilistic(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """spot x y - (up - down) / 2 x CRPS: both legs. Papakonstantinou and Pinson, eq. 6 and 9."""
    return prices.spot * position.energy_wh - (prices.up - prices.down) / 2 * position.crps_wh


def probabilistic_day_ahead(*, mean_wh: Quantity, spread_wh: Quantity, prices: Prices) -> Quantity:
    """spot x (mean - U); the real-time leg, eq. 8, is the rest. Papakonstantinou and Pinson, eq. 7."""
    return prices.spot * (mean_wh - spread_wh)


def penalty(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """The offer at the day-ahead price, less (1 + k) x |price| on any deviation. Paniah et al., V.A.3."""
    penalty_micros: Quantity = np.abs(prices.spot) * (1 + tariff.k) * np.abs(position.energy_wh - position.offer_wh)
    return prices.spot * position.offer_wh - penalty_micros


def crps_accuracy(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """price x y x score. Robu et al., eq. 5."""
    return feed_in(tariff, position, prices) * position.score


def point_accuracy(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """bell(f, y) x max(0, log y) x price x y, with the logarithm of kWh. Chalkiadakis et al., eq. 1."""
    accuracy = bell(forecast_wh=position.forecast_wh, energy_wh=position.energy_wh, tariff=tariff)
    size = np.log(np.maximum(position.energy_wh / 1000, 1)) / np.log(tariff.log_base)
    income: Floats = accuracy * size * feed_in(tariff, position, prices)
    return income


def feed_in(tariff: TariffSettings, position: Position, prices: Prices) -> Quantity:
    """price x y."""
    return np.multiply(np.nan if tariff.price_per_mwh is None else tariff.price_per_mwh, position.energy_wh)


def _tariff_of(rule: TariffRule) -> Callable[[TariffSettings, Position, Prices], Quantity]:
    match rule:
        case "imbalance":
            return imbalance
        case "probabilistic":
            return probabilistic
        case "penalty":
            return penalty
        case "crps_accuracy":
            return crps_accuracy
        case "point_accuracy":
            return point_accuracy
        case "feed_in":
            return feed_in
        case _:
            assert_never(rule)


def income_micros(tariff: TariffSettings, position: Position, prices: Prices) -> Floats:
    """The income under the chosen tariff, not yet rounded."""
    return np.asarray(_tariff_of(tariff.rule)(tariff, position, prices), np.float64)


def needs_crps(tariff: TariffSettings) -> bool:
    return tariff.inputs.crps


def missing_prices(tariff: TariffSettings, prices: Prices) -> list[str]:
    """The columns of `prices.csv` that one period's tariff needs and does not have."""
    needed = {"day_ahead_per_mwh": prices.spot} if tariff.follows_market else {}
    if tariff.needs_imbalance_prices:
        needed |= {"up_per_mwh": prices.up, "down_per_mwh": prices.down}
    return [name for name, price in needed.items() if math.isnan(price)]
