"""Turns a strategy's choices into bids. The service and the study both call this."""

import numpy as np

from fairwatt.events.bids import Bid
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.settings import Settings
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.models import Models
from fairwatt_services.bidding.strategies import Choice, choose

DECILES = slice(10, 100, 10)
DECILE_NAMES = [f"0.{tenths}" for tenths in range(1, 10)]


def make_bids(models: Models, history: History, settings: Settings, *, count: int) -> list[Bid]:
    """The bids for the history's last `count` periods. Each uses only the prices known at its own gate."""
    periods = np.arange(len(history) - count, len(history))
    choices = choose(models, history, periods, settings)
    amounts_wh = _amounts_wh(models, history, periods, choices)
    columns = (history.start, history.local_hour, history.forecast_wh, history.capacity_wh)
    facts = (column[-count:].tolist() for column in columns)
    rows = zip(*facts, choices, amounts_wh[:, 0].tolist(), amounts_wh[:, 1:].tolist(), strict=True)
    return [
        Bid(
            period_start=int(start),
            forecast_wh=int(forecast_wh),
            capacity_wh=capacity_wh,
            offer_wh=offer_wh if choice.given_wh is None else choice.given_wh,
            strategy=choice.strategy,
            reason=choice.reason,
            level=choice.level,
            quantiles_wh=dict(zip(DECILE_NAMES, deciles_wh, strict=False)),
            system_state=choice.state or models.usual_states[int(hour)],
            surplus_cost_per_mwh=choice.costs_per_mwh[0],
            shortfall_cost_per_mwh=choice.costs_per_mwh[1],
        )
        for start, hour, forecast_wh, capacity_wh, choice, offer_wh, deciles_wh in rows
    ]


def _amounts_wh(models: Models, history: History, periods: Ints, choices: list[Choice]) -> Ints:
    """A row for each period: its offer and then, once they can be predicted, the deciles of its output."""
    amounts_wh: Floats = history.forecast_wh[periods, None]
    if models.output is not None:
        outlook = models.output.predict(history, periods)
        amounts_wh = np.concatenate([amounts_wh, outlook.percentiles_wh[:, DECILES]], axis=1)
        if chosen := [row for row, choice in enumerate(choices) if choice.level is not None]:
            amounts_wh[chosen, 0] = outlook.quantile_wh(np.array([choice.level or 0 for choice in choices]))[chosen]
    whole_capacity_wh = history.capacity_wh[periods, None] + 1e-3  # A sum of floats can fall just short of a whole Wh.
    whole_wh: Ints = np.minimum(np.rint(amounts_wh), whole_capacity_wh).astype(np.int64)
    return whole_wh
