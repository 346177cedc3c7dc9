"""A day-ahead market whose offers are distributions. Papakonstantinou and Pinson, section IV."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fairwatt.errors import InputError
from fairwatt.rules.arrays import Floats, Numbers, Quantity, ratio
from fairwatt.rules.distributions import Distributions
from fairwatt.rules.tariffs import Position, Prices, probabilistic, probabilistic_day_ahead
from fairwatt.settings.pay import TariffSettings

_TOLERANCE = 1e-12  # This is a fraction of demand. It keeps a rounding error in a sum from calling on a dearer offer.


@dataclass(frozen=True, kw_only=True)
class ProbabilisticOffer:
    """One producer's output, as a distribution with a single row, and the least price that it asks.

    A conventional producer's distribution is one sample.
    """

    output_wh: Distributions
    price_per_mwh: float


@dataclass(frozen=True, kw_only=True)
class Clearing:
    """`shares` is the part of each offer that was accepted. The price is NaN if none was."""

    price_per_mwh: float
    shares: Floats
    accepted_wh: Floats
    unmet_wh: float


def clear(offers: Sequence[ProbabilisticOffer], *, demand_wh: float) -> Clearing:
    """Offers enter the merit order at their means, and the last one needed to meet demand sets the price.

    >>> from fairwatt.rules.distributions import Samples
    >>> wind = ProbabilisticOffer(output_wh=Samples(np.array([[20.0, 60]])), price_per_mwh=0)
    >>> gas = ProbabilisticOffer(output_wh=Samples(np.array([[100.0]])), price_per_mwh=70)
    >>> cleared = clear([gas, wind], demand_wh=90)
    >>> cleared.price_per_mwh, cleared.accepted_wh
    (70.0, array([50., 40.]))
    """
    means = [offer.output_wh.mean() for offer in offers]
    if any(len(mean) != 1 for mean in means):
        raise InputError("an offer holds one distribution; make an offer for each producer")
    prices = np.array([offer.price_per_mwh for offer in offers], np.float64)
    return merit_order(energy_wh=np.array([mean[0] for mean in means]), price_per_mwh=prices, demand_wh=demand_wh)


def merit_order(*, energy_wh: Floats, price_per_mwh: Floats, demand_wh: float) -> Clearing:
    """Accepts the cheapest offers first. Those at the clearing price share what is left in proportion.

    If all of them fall short, the dearest sets the price and the rest of demand is `unmet_wh`.
    """
    _check(energy_wh, price_per_mwh, demand_wh)
    prices, step = np.unique(price_per_mwh, return_inverse=True)
    offered_wh = np.bincount(step, energy_wh, minlength=len(prices))
    wanted_wh = demand_wh - np.concatenate([[0], np.cumsum(offered_wh)])
    wanted_wh[wanted_wh <= _TOLERANCE * demand_wh] = 0
    taken = np.minimum(ratio(wanted_wh[:-1], offered_wh), 1)
    price = float(prices[taken > 0][-1]) if taken.any() else math.nan
    shares = taken[step]
    return Clearing(price_per_mwh=price, shares=shares, accepted_wh=shares * energy_wh, unmet_wh=float(wanted_wh[-1]))


def payments_micros(
    offer: ProbabilisticOffer, *, share: float, output_wh: Numbers, prices: Prices
) -> tuple[Quantity, Quantity]:
    """The day-ahead and the real-time payment, eq. 7 and 8, for each possible output.

    An offer accepted in part counts as that share of the plant, so its distribution and output scale alike.
    """
    forecast = offer.output_wh
    mean_wh = forecast.mean()
    position = Position(forecast_wh=mean_wh, offer_wh=mean_wh, energy_wh=output_wh, crps_wh=forecast.crps(output_wh))
    day_ahead = probabilistic_day_ahead(mean_wh=mean_wh, spread_wh=forecast.spread(), prices=prices)
    return share * day_ahead, share * (probabilistic(TariffSettings(), position, prices) - day_ahead)


def _check(energy_wh: Floats, price_per_mwh: Floats, demand_wh: float) -> None:
    if not 0 <= demand_wh < math.inf:
        raise InputError(f"demand must be a number from zero up, not {demand_wh}")
    usable = np.isfinite(energy_wh) & (energy_wh >= 0) & np.isfinite(price_per_mwh)
    if not usable.all():
        raise InputError(f"offer {np.argmin(usable) + 1} needs a finite price, and a finite mean from zero up")
