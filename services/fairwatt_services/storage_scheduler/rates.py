"""Each tariff as a planner sees it: what a Wh earns if it is offered, if it is surplus, and costs if it is short."""

from typing import assert_never

import numpy as np

from fairwatt.rules.arrays import Floats, ratio
from fairwatt.rules.distributions import Samples
from fairwatt.rules.history import accuracy_score
from fairwatt.rules.money import MICROS
from fairwatt.rules.tariffs import Position, Prices, income_micros, needs_crps
from fairwatt.settings.pay import TariffSettings

MARGIN_PER_MWH = 0.005  # The least that a deviation costs, so that between equals a device keeps to the offer.
LEAST_ERROR = 0.05  # Of the scale: the step over which an accuracy tariff's slope is taken, without history.

Rates = tuple[Floats, Floats, Floats]


def pays_on_offer(tariff: TariffSettings) -> bool:
    """The other tariffs measure the output against the forecast."""
    return tariff.inputs.offer


def rates(
    tariff: TariffSettings, prices: Floats, *, forecast_wh: Floats, output_wh: Floats, scale_wh: Floats, level: Floats
) -> Rates:
    """Spot, up and down for each period, from rows of forecast prices and paths of output.

    `level` is the quantile that bidding chose from its own view of the prices, or NaN.
    """
    spot, up, down = prices
    match tariff.rule:
        case "penalty":
            up, down = penalty_rates(spot, tariff)
        case "imbalance":
            up, down = _around_spot(spot, up, down, level)
            if tariff.impact:
                impact = 2 * tariff.impact * np.abs(output_wh - forecast_wh).mean(axis=0) / MICROS
                up, down = up + impact, down - impact
        case "probabilistic" | "crps_accuracy" | "point_accuracy" | "feed_in":
            up, down = _around_spot(spot, up, down, level)
            up, down = _slopes(tariff, Prices(spot=spot, up=up, down=down), forecast_wh, output_wh, scale_wh)
            spot = spot if tariff.follows_market else (up + down) / 2
        case _:
            assert_never(tariff.rule)
    return spot, np.maximum(up, spot + MARGIN_PER_MWH), np.minimum(down, spot - MARGIN_PER_MWH)


def penalty_rates(spot: Floats, tariff: TariffSettings) -> tuple[Floats, Floats]:
    """Up and down: a shortfall costs the penalty, and so does a surplus."""
    penalty = np.abs(spot) * (1 + tariff.k)
    return penalty, -penalty


def _around_spot(spot: Floats, up: Floats, down: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The spread between the imbalance prices, placed around the day-ahead price.

    So storage never bets on the gap between the two markets, which is for bidding to do. One price,
    a selling price above the buying price, or none known, leaves no spread. Which side of the
    day-ahead price it lies on is averaged over the whole day, since for one time of day that is noise.
    """
    spread = np.fmax(up - down, 0)
    usual_level = np.fmin(np.fmax(spot - down, 0), spread).sum() / (spread.sum() or np.inf)
    down = spot - spread * np.where(np.isnan(level), usual_level, level)
    return down + spread, down


def _slopes(
    tariff: TariffSettings, prices: Prices, forecast_wh: Floats, output_wh: Floats, scale_wh: Floats
) -> tuple[Floats, Floats]:
    """The tariff's own slope, over a typical error below the forecast and above it."""
    errors_wh = output_wh - forecast_wh
    step_wh = np.maximum(np.abs(errors_wh).mean(axis=0), np.maximum(LEAST_ERROR * scale_wh, 1))
    centre_wh, misses_wh = np.maximum(forecast_wh, step_wh), np.outer([-1, 0, 1], step_wh)
    crps_wh = np.zeros(misses_wh.shape)
    if needs_crps(tariff):
        distribution = Samples(errors_wh.T)
        crps_wh = np.array([distribution.crps(miss_wh) for miss_wh in misses_wh])
    position = Position(
        forecast_wh=centre_wh,
        offer_wh=centre_wh,
        energy_wh=centre_wh + misses_wh,
        crps_wh=crps_wh,
        score=accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh),
    )
    up, down = ratio(np.diff(income_micros(tariff, position, prices), axis=0), step_wh)
    return up, down
