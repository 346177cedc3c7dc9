"""Turns the past and some bids into what a planner is told."""

from collections.abc import Sequence

import numpy as np

from fairwatt.events.bids import Bid
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.history import error_scale
from fairwatt.settings import Settings
from fairwatt.settings.bidding import PRICE_STRATEGIES
from fairwatt_services.storage_scheduler.history import MeteredHistory
from fairwatt_services.storage_scheduler.planning.outlook import Outlook
from fairwatt_services.storage_scheduler.planning.strategies import strategy_of
from fairwatt_services.storage_scheduler.rates import MARGIN_PER_MWH, pays_on_offer, rates

FORECAST, CAPACITY, AIM, LEVEL, OPEN = range(5)


def bid_table(bids: Sequence[Bid], settings: Settings) -> Floats:
    """A column for each bid. The aim is what the producers should deliver, and a given offer is final."""
    return np.array(
        [
            (
                bid.forecast_wh,
                bid.capacity_wh,
                bid.offer_wh if pays_on_offer(settings.tariff) else bid.forecast_wh,
                bid.level if bid.strategy in PRICE_STRATEGIES else None,
                bid.strategy != "given",
            )
            for bid in bids
        ],
        np.float64,
    ).T


def outputs_wh(bids: Floats, errors: Floats, settings: Settings) -> Floats:
    """The producers' output on each path of relative errors. A forecast of zero has no error."""
    errors_wh = errors * (_scale_wh(bids, settings) * (bids[FORECAST] > 0))
    output_wh: Floats = np.minimum(np.maximum(bids[FORECAST] + errors_wh, 0), bids[CAPACITY])
    return output_wh


def look_ahead(history: MeteredHistory, bids: Floats, places: Ints, settings: Settings) -> Outlook | None:
    """For the places, of which the bids are the first; None while no price that the tariff needs is known.

    Beyond the bids the last forecast is taken to last, and offers are open if storage trades at all.
    An error that costs nothing, as under one price, is left out.
    """
    prices = history.prices(places)
    if settings.tariff.follows_market and np.isnan(prices[0, 0]):
        return None
    count = bids.shape[1]
    bids = bids.take(np.arange(len(places)), axis=1, mode="clip")
    bids[AIM, count:], bids[LEVEL, count:] = bids[FORECAST, count:], np.nan
    bids[OPEN, count:] = strategy_of(settings) != "backup" and settings.bidding.strategy != "given"
    output_wh = outputs_wh(bids, history.error_paths(places), settings)
    spot, up, down = rates(
        settings.tariff,
        prices,
        forecast_wh=bids[FORECAST],
        output_wh=output_wh,
        scale_wh=_scale_wh(bids, settings),
        level=bids[LEVEL],
    )
    shortfall_wh = (bids[AIM] - output_wh) * (up - down > 3 * MARGIN_PER_MWH)
    paths = len(shortfall_wh) if shortfall_wh.any() else 1
    return Outlook(spot=spot, up=up, down=down, shortfall_wh=shortfall_wh[:paths], is_open=bids[OPEN] > 0)


def _scale_wh(bids: Floats, settings: Settings) -> Floats:
    return error_scale(forecast_wh=bids[FORECAST], capacity_wh=bids[CAPACITY], floor=settings.history.floor)
